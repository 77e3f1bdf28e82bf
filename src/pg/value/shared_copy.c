/*
 * Gives a backend the server's one copy of a decoded value.
 *
 * A copy is a file that every backend maps read-only.  Its name says where the
 * value came from, in terms that the server assigns and no role can choose.  So
 * a session reaches a copy only through a function or a datum that it already
 * has, and a copy never needs to be invalidated: another value has another name.
 *
 * The first backend to miss a copy claims its name, decodes the value into
 * private memory, verifies it, and writes the file.  Others that miss meanwhile
 * wait for that file.  Whatever goes wrong with the file, a backend goes on
 * with the value in its private memory.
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
#include "pg/value/shared_directory.h"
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

/*
 * Decodes and verifies the value, in the current memory context.  Sets *block
 * to what frees it.  The result's data is NULL if it has the wrong digest.
 */
static dm_bytes
decode(const Request *request, void **block)
{
	size_t size = request->name.size;
	size_t padded = VARHDRSZ + CACHE_LINE_BYTES + size;
	uint8 *data = *block = MemoryContextAllocHuge(CurrentMemoryContext, padded);

	dm_advise_huge_pages(data, padded);
	data += VARHDRSZ;
	data += -(uintptr_t) data % CACHE_LINE_BYTES;

	dm_bytes bytes = {data, size};
	MemoryContext scratch =
		AllocSetContextCreate(CurrentMemoryContext, "detmphf decoding", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(scratch);

	request->fill(request->state, data, size);
	MemoryContextReset(scratch);
	if (request->digest == NULL || has_digest(bytes, request->digest))
		(void) reader_open(bytes, true, InvalidOid, InvalidOid, InvalidOid);
	else
		bytes = (dm_bytes){NULL, 0};
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(scratch);
	return bytes;
}

static dm_bytes
private_copy(const Request *request)
{
	void *block;

	return decode(request, &block);
}

/* Ends the claim in every case.  Returns the private bytes if the file fails. */
static dm_bytes
decode_and_publish(const Request *request, int claim, Mapping *mapping)
{
	void *block;
	dm_bytes bytes;

	PG_TRY();
	{
		bytes = decode(request, &block);
		if (bytes.data != NULL)
			mapping->bytes.data = shared_file_publish(&request->name, claim, bytes.data);
	}
	PG_CATCH();
	{
		shared_file_release(&request->name, claim);
		PG_RE_THROW();
	}
	PG_END_TRY();
	shared_file_release(&request->name, claim);

	if (mapping->bytes.data == NULL)
		return bytes;
	pfree(block);
	return mapping->bytes;
}

static dm_bytes
get_copy(const Request *request)
{
	const SharedName *name = &request->name;

	/* Only a postmaster clears out the files that a power failure may have torn. */
	if (!IsUnderPostmaster)
		return private_copy(request);
	if (name->size > setting_shared_cache_bytes())
	{
		shared_directory_trim();
		return private_copy(request);
	}

	Mapping *mapping = palloc(sizeof(Mapping));

	*mapping = (Mapping){.on_reset = {.func = unmap, .arg = mapping}, .bytes = {NULL, name->size}};
	MemoryContextRegisterResetCallback(CurrentMemoryContext, &mapping->on_reset);

	for (size_t waited = 0; waited < PATIENCE_MS(name->size); waited += POLL_MS)
	{
		int claim;

		mapping->bytes.data = shared_file_map(name);
		if (mapping->bytes.data != NULL)
			return mapping->bytes;

		ClaimResult result = shared_file_claim(name, &claim);

		if (result == CLAIM_TAKEN)
			return decode_and_publish(request, claim, mapping);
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
	Request request = {{SHARED_FUNCTION, MyDatabaseId, function, size, ""}, digest, fill, state};

	hex_encode((const char *) digest, PG_SHA256_DIGEST_LENGTH, request.name.version);
	return get_copy(&request);
}

dm_bytes
shared_copy_of_toast(Oid toast_table, const char *version, size_t size, SharedCopyFill fill, void *state)
{
	Request request = {{SHARED_TOAST, MyDatabaseId, toast_table, size, ""}, NULL, fill, state};

	if (strlcpy(request.name.version, version, SHARED_VERSION_BYTES) >= SHARED_VERSION_BYTES)
		elog(ERROR, "version \"%s\" of a shared copy is too long", version);
	return get_copy(&request);
}

dm_bytes
unshared_copy(size_t size, SharedCopyFill fill, void *state)
{
	return private_copy(&(Request){.name.size = size, .fill = fill, .state = state});
}
