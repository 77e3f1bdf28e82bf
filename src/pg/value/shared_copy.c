/*
 * Gives a backend the server's one copy of a decoded value.
 *
 * A copy is a file that every backend maps read-only.  Its name says where the
 * value came from, in terms that the server assigns and no role can choose.  So
 * a session reaches a copy only through a function or a datum that it already
 * has, and a copy never needs to be invalidated: another value has another name.
 *
 * The first backend to miss a copy claims its name, decodes the value into
 * private memory, writes the file, verifies the value and publishes the file.
 * Others that miss meanwhile wait for it.  Whatever goes wrong with the file, a
 * backend goes on with the value in its private memory.
 */
#include "postgres.h"

#include <sys/mman.h>

#include "miscadmin.h"
#include "storage/latch.h"
#include "utils/builtins.h"
#include "utils/memutils.h"
#include "utils/wait_event.h"

#include "pg/base/host.h"
#include "pg/base/settings.h"
#include "pg/base/sha256.h"
#include "pg/value/reader.h"
#include "pg/value/shared_copy.h"
#include "pg/value/shared_file.h"

#define CACHE_LINE_BYTES 64
#define DIGEST_PIECE_BYTES ((size_t) 1024 * 1024)

/*
 * The deadlock detector does not see a wait for another backend's file, so the
 * wait has a limit, far above the time that decoding takes.
 */
#define POLL_MS 2
#define PATIENCE_MS(size) (2000 + (size) / 10000)

typedef struct Request
{
	SharedName name;
	const uint8 *digest; /* that the bytes must have, or NULL */
	SharedCopyFill fill;
	void *state;
	SharedVersionIsGone is_gone; /* or NULL */
} Request;

typedef struct Mapping
{
	MemoryContextCallback on_reset;
	dm_bytes bytes; /* data is NULL until a file is mapped */
} Mapping;

static void
unmap(void *argument)
{
	const Mapping *mapping = argument;

	if (mapping->bytes.data != NULL)
		(void) munmap(unconstify(uint8 *, mapping->bytes.data), mapping->bytes.size);
}

static bool
has_digest(dm_bytes bytes, const uint8 *expected)
{
	pg_cryptohash_ctx *hash = sha256_begin();
	uint8 digest[PG_SHA256_DIGEST_LENGTH];

	for (size_t at = 0; at < bytes.size; at += DIGEST_PIECE_BYTES)
	{
		sha256_add(hash, (dm_bytes){bytes.data + at, Min(DIGEST_PIECE_BYTES, bytes.size - at)});
		CHECK_FOR_INTERRUPTS();
	}
	sha256_end(hash, digest);
	return memcmp(digest, expected, sizeof(digest)) == 0;
}

/* Switches to a new context, and returns the old one. */
static MemoryContext
enter_scratch(void)
{
	return MemoryContextSwitchTo(
		AllocSetContextCreate(CurrentMemoryContext, "detmphf decoding", ALLOCSET_DEFAULT_SIZES));
}

/* Deletes the context of enter_scratch, and switches back. */
static void
leave_scratch(MemoryContext caller)
{
	MemoryContextDelete(MemoryContextSwitchTo(caller));
}

/* Decodes the value into the current memory context.  Sets *block to what frees it. */
static dm_bytes
decode(const Request *request, void **block)
{
	size_t size = request->name.size;
	size_t padded = VARHDRSZ + CACHE_LINE_BYTES + size;
	uint8 *data = *block = MemoryContextAllocHuge(CurrentMemoryContext, padded);

	dm_advise_huge_pages(data, padded);
	data += VARHDRSZ;
	data += -(uintptr_t) data % CACHE_LINE_BYTES;

	MemoryContext caller = enter_scratch();

	request->fill(request->state, data, size);
	leave_scratch(caller);
	return (dm_bytes){data, size};
}

/* False if the value has the wrong digest.  Any other damage raises an error. */
static bool
verify(const Request *request, dm_bytes bytes)
{
	MemoryContext caller = enter_scratch();
	bool expected = request->digest == NULL || has_digest(bytes, request->digest);

	if (expected)
		(void) reader_open(bytes, true, InvalidOid, InvalidOid, InvalidOid);
	leave_scratch(caller);
	return expected;
}

/* Decodes and verifies in the current context.  Its data is NULL if the digest is wrong. */
static dm_bytes
private_copy(const Request *request)
{
	void *block;
	dm_bytes bytes = decode(request, &block);

	return verify(request, bytes) ? bytes : (dm_bytes){NULL, 0};
}

/*
 * Returns the private bytes if the file fails.  It writes before it verifies,
 * so that the disk works meanwhile.
 */
static dm_bytes
decode_and_publish(const Request *request, int claim, Mapping *mapping)
{
	void *block;
	dm_bytes bytes = decode(request, &block);
	bool written = shared_file_write(&request->name, claim, bytes.data);

	if (!verify(request, bytes))
		return (dm_bytes){NULL, 0};
	if (written)
		mapping->bytes.data = shared_file_publish(&request->name, claim);
	if (mapping->bytes.data == NULL)
		return bytes;
	pfree(block);
	return mapping->bytes;
}

/* Ends the claim in every case. */
static dm_bytes
use_claim(const Request *request, int claim, Mapping *mapping)
{
	dm_bytes bytes;

	PG_TRY();
	{
		bytes = decode_and_publish(request, claim, mapping);
	}
	PG_CATCH();
	{
		shared_file_release(&request->name, claim);
		PG_RE_THROW();
	}
	PG_END_TRY();
	shared_file_release(&request->name, claim);
	return bytes;
}

/* Maps the copy, writes it, or waits a limited time for its writer.  Failing all that, it is private. */
static dm_bytes
get_copy(const Request *request)
{
	const SharedName *name = &request->name;

	/* Only a postmaster clears out the files that a power failure may have torn. */
	if (!IsUnderPostmaster)
		return private_copy(request);
	if (name->size > setting_shared_cache_bytes())
	{
		shared_room_trim();
		return private_copy(request);
	}
	shared_room_give_way();

	Mapping *mapping = palloc(sizeof(Mapping));

	*mapping = (Mapping){.on_reset = {.func = unmap, .arg = mapping}, .bytes = {NULL, name->size}};
	MemoryContextRegisterResetCallback(CurrentMemoryContext, &mapping->on_reset);

	for (size_t waited = 0; waited < PATIENCE_MS(name->size); waited += POLL_MS)
	{
		int claim;

		mapping->bytes.data = shared_file_map(name);
		if (mapping->bytes.data != NULL)
			return mapping->bytes;
		if (waited == 0)
			shared_room_remove_dead(name, request->is_gone);

		ClaimResult result = shared_file_claim(name, &claim);

		if (result == CLAIM_TAKEN)
			return use_claim(request, claim, mapping);
		if (result == CLAIM_FAILED)
			break;
		(void) WaitLatch(MyLatch, WL_LATCH_SET | WL_TIMEOUT | WL_EXIT_ON_PM_DEATH, POLL_MS,
						 PG_WAIT_EXTENSION);
		ResetLatch(MyLatch);
		CHECK_FOR_INTERRUPTS();
	}
	return private_copy(request);
}

dm_bytes
shared_copy_of_function(Oid function, const uint8 digest[PG_SHA256_DIGEST_LENGTH], size_t size,
						SharedCopyFill fill, void *state)
{
	Request request = {{SHARED_FUNCTION, MyDatabaseId, function, size, ""}, digest, fill, state, NULL};

	hex_encode((const char *) digest, PG_SHA256_DIGEST_LENGTH, request.name.version);
	return get_copy(&request);
}

dm_bytes
shared_copy_of_toast(Oid toast_table, const char *version, SharedVersionIsGone is_gone, size_t size,
					 SharedCopyFill fill, void *state)
{
	Request request = {{SHARED_TOAST, MyDatabaseId, toast_table, size, ""}, NULL, fill, state, is_gone};

	if (strlcpy(request.name.version, version, SHARED_VERSION_BYTES) >= SHARED_VERSION_BYTES)
		elog(ERROR, "version \"%s\" of a shared copy is too long", version);
	return get_copy(&request);
}

dm_bytes
unshared_copy(size_t size, SharedCopyFill fill, void *state)
{
	return private_copy(&(Request){.name.size = size, .fill = fill, .state = state});
}
