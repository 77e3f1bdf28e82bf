/*
 * The backend's cache of detoasted values.
 *
 * A toasted value never changes: an update gets a new ID.  But an ID can be
 * used again once its value is gone, so an entry also keeps the first stored
 * bytes, which hold the checksum, and each statement compares those with what
 * is in the TOAST table now.
 */
#include "postgres.h"

#include "access/detoast.h"
#include "access/table.h"
#include "access/tableam.h"
#include "access/xact.h"
#include "lib/ilist.h"
#include "utils/hsearch.h"
#include "utils/inval.h"
#include "utils/memutils.h"

#include "pg/value/cache.h"
#include "pg/base/host.h"
#include "pg/value/reader.h"
#include "pg/base/settings.h"

/* Enough to cover a value's header, however it is compressed. */
#define PREFIX_BYTES 96
#define ALIGNMENT 64

typedef struct Entry
{
	dlist_node recency;
	MemoryContext context; /* holds the entry and all that it points to */
	size_t footprint;
	uint64 hash;
	dm_bytes identity;
	dm_bytes payload;
	int32 pins;
	bool findable; /* a stale entry is not, and goes with its last pin */

	uint8 prefix[PREFIX_BYTES];
	uint64 confirmed_epoch;
	TimestampTz confirmed_statement;
} Entry;

typedef struct Slot
{
	uint64 hash;
	Entry *entry;
} Slot;

uint64 cache_epoch;

static MemoryContext cache_context;
static HTAB *slots;
static dlist_head by_recency = DLIST_STATIC_INIT(by_recency); /* the oldest first */
static size_t total_footprint;

static void
on_transaction_event(XactEvent event pg_attribute_unused(), void *argument pg_attribute_unused())
{
	cache_epoch++;
}

static void
on_relation_change(Datum argument pg_attribute_unused(), Oid relation pg_attribute_unused())
{
	cache_epoch++;
}

static void
create_cache(void)
{
	cache_context = AllocSetContextCreate(TopMemoryContext, "detmphf value cache", ALLOCSET_SMALL_SIZES);

	HASHCTL control = {.keysize = sizeof(uint64), .entrysize = sizeof(Slot), .hcxt = cache_context};

	slots = hash_create("detmphf value cache table", 16, &control, HASH_ELEM | HASH_BLOBS | HASH_CONTEXT);
	setting_cache_size_hook = cache_trim;
	RegisterXactCallback(on_transaction_event, NULL);
	CacheRegisterRelcacheCallback(on_relation_change, (Datum) 0);
}

static void
evict(Entry *entry)
{
	if (entry->findable)
		hash_search(slots, &entry->hash, HASH_REMOVE, NULL);
	entry->findable = false;
	if (entry->pins > 0)
		return;
	dlist_delete(&entry->recency);
	total_footprint -= entry->footprint;
	MemoryContextDelete(entry->context);
}

void
cache_trim(int32 kilobytes)
{
	dlist_mutable_iter oldest;

	dlist_foreach_modify (oldest, &by_recency)
	{
		Entry *entry = dlist_container(Entry, recency, oldest.cur);

		if (total_footprint <= (size_t) kilobytes * 1024)
			break;
		if (entry->pins == 0)
			evict(entry);
	}
}

static void
unpin(void *argument)
{
	Entry *entry = argument;

	entry->pins--;
	if (entry->findable)
		dlist_move_tail(&by_recency, &entry->recency);
	else
		evict(entry);
	cache_trim(setting_cache_size);
}

/* Its payload starts on a cache line, as the cells within it then do. */
static struct varlena *
allocate_aligned(MemoryContext context, size_t size)
{
	char *block = MemoryContextAllocHuge(context, VARHDRSZ + ALIGNMENT + size);
	struct varlena *varlena =
		(struct varlena *) (block + ALIGNMENT - ((uintptr_t) block + VARHDRSZ) % ALIGNMENT);

	dm_advise_huge_pages(block, VARHDRSZ + ALIGNMENT + size);
	SET_VARSIZE(varlena, VARHDRSZ + size);
	return varlena;
}

/* At most so many of the stored bytes, which may be compressed. */
static struct varlena *
fetch_stored(MemoryContext context, struct varlena *datum, size_t most)
{
	struct varatt_external pointer;

	VARATT_EXTERNAL_GET_POINTER(pointer, datum);

	size_t stored_size = VARATT_EXTERNAL_GET_EXTSIZE(pointer);
	size_t size = Min(most, stored_size);
	struct varlena *stored = allocate_aligned(context, size);
	Relation toast = table_open(pointer.va_toastrelid, AccessShareLock);

	if (size > 0)
		table_relation_fetch_toast_slice(toast, pointer.va_valueid, (int32) stored_size, 0, (int32) size,
										 stored);
	table_close(toast, AccessShareLock);
	return stored;
}

static bool
is_stored_compressed(struct varlena *datum)
{
	struct varatt_external pointer;

	VARATT_EXTERNAL_GET_POINTER(pointer, datum);
	return VARATT_EXTERNAL_IS_COMPRESSED(pointer);
}

static dm_bytes
load_payload(Entry *entry, struct varlena *datum)
{
	if (VARATT_IS_EXTERNAL_ONDISK(datum))
	{
		bool compressed = is_stored_compressed(datum);

		datum = fetch_stored(compressed ? CurrentMemoryContext : entry->context, datum, SIZE_MAX);
		memcpy(entry->prefix, VARDATA(datum), Min(PREFIX_BYTES, VARSIZE(datum) - VARHDRSZ));
		if (!compressed)
			return varlena_bytes(datum);
		SET_VARSIZE_COMPRESSED(datum, VARSIZE(datum));
	}

	dm_bytes plain = varlena_bytes(detoast_attr(datum));
	struct varlena *aligned = allocate_aligned(entry->context, plain.size);

	memcpy(VARDATA(aligned), plain.data, plain.size);
	return varlena_bytes(aligned);
}

/* Until it is whole and verified, an entry goes with the caller's context. */
static Entry *
load_entry(struct varlena *datum, dm_bytes identity, uint64 hash)
{
	MemoryContext scratch =
		AllocSetContextCreate(CurrentMemoryContext, "detmphf detoasting", ALLOCSET_DEFAULT_SIZES);
	MemoryContext context = AllocSetContextCreate(scratch, "detmphf cached value", ALLOCSET_SMALL_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(scratch);
	Entry *entry = MemoryContextAllocZero(context, sizeof(Entry) + identity.size);

	entry->context = context;
	entry->hash = hash;
	entry->identity = (dm_bytes){memcpy(entry + 1, identity.data, identity.size), identity.size};
	entry->payload = load_payload(entry, datum);
	(void) reader_open(entry->payload, true, InvalidOid, InvalidOid, InvalidOid);

	((Slot *) hash_search(slots, &hash, HASH_ENTER, NULL))->entry = entry;
	entry->findable = true;
	entry->footprint = MemoryContextMemAllocated(context, false);
	total_footprint += entry->footprint;
	dlist_push_tail(&by_recency, &entry->recency);
	MemoryContextSetParent(context, cache_context);
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(scratch);
	return entry;
}

static bool
is_current(const Entry *entry, struct varlena *datum, dm_bytes identity)
{
	if (!dm_bytes_equal(entry->identity, identity))
		return false;
	if (!VARATT_IS_EXTERNAL_ONDISK(datum) ||
		(entry->confirmed_epoch == cache_epoch &&
		 entry->confirmed_statement == GetCurrentStatementStartTimestamp()))
		return true;

	dm_bytes prefix = varlena_bytes(fetch_stored(CurrentMemoryContext, datum, PREFIX_BYTES));

	return memcmp(prefix.data, entry->prefix, prefix.size) == 0;
}

dm_bytes
cache_get(struct varlena *datum, dm_bytes identity)
{
	if (slots == NULL)
		create_cache();

	MemoryContextCallback *pin = palloc0(sizeof(MemoryContextCallback));
	uint64 hash = dm_xxh3(identity.data, identity.size, 0);
	Slot *slot = hash_search(slots, &hash, HASH_FIND, NULL);
	Entry *entry = slot ? slot->entry : NULL;

	if (entry != NULL && !is_current(entry, datum, identity))
	{
		evict(entry);
		entry = NULL;
	}
	if (entry == NULL)
		entry = load_entry(datum, identity, hash);
	entry->confirmed_epoch = cache_epoch;
	entry->confirmed_statement = GetCurrentStatementStartTimestamp();

	entry->pins++;
	pin->func = unpin;
	pin->arg = entry;
	MemoryContextRegisterResetCallback(CurrentMemoryContext, pin);
	cache_trim(setting_cache_size);
	return entry->payload;
}
