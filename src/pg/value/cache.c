/*
 * The backend's cache of values that it has detoasted or mapped.
 *
 * An entry remembers the identity that a call site gave its datum.  That
 * identity can come to mean another value: a TOAST pointer once its value has
 * been vacuumed away, and an address once its memory has been freed.  So each
 * statement confirms an entry before it uses it.  For a TOAST pointer it reads
 * the version of the first chunk.  For a compressed datum in memory it compares
 * every byte with a copy.
 */
#include "postgres.h"

#include "access/detoast.h"
#include "access/xact.h"
#include "lib/ilist.h"
#include "utils/hsearch.h"
#include "utils/inval.h"
#include "utils/memutils.h"
#include "utils/resowner.h"
#include "utils/snapmgr.h"

#include "core/value/value.h"
#include "pg/base/host.h"
#include "pg/base/settings.h"
#include "pg/value/cache.h"
#include "pg/value/toasted.h"

typedef struct Entry
{
	dlist_node recency;
	MemoryContext context; /* holds the entry and all that it points to */
	size_t footprint;
	uint64 hash;
	dm_bytes identity;
	dm_bytes evidence; /* what confirms the entry: see gather_evidence */
	dm_bytes value;
	struct varlena *pointer; /* to a value on disk that is large enough to be shared, or NULL */
	int32 pins;
	bool findable; /* a stale entry is not, and goes with its last pin */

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
static int64 bytes_until_sweep;

/*
 * VACUUM cannot remove a value while the snapshot of the outermost statement
 * lasts, unless the value's own insertion is rolled back.  The end of such a
 * statement, of a transaction and of a failed subtransaction all release a
 * resource owner.  What ends well within a statement does not count.
 */
static void
on_resource_release(ResourceReleasePhase phase pg_attribute_unused(), bool is_commit, bool is_top_level,
					void *argument pg_attribute_unused())
{
	if (!is_commit || is_top_level || !ActiveSnapshotSet())
		cache_epoch++;
}

static void
on_relation_change(Datum argument pg_attribute_unused(), Oid relation pg_attribute_unused())
{
	cache_epoch++;
}

/* Nobody finds the entry from now on.  It is freed at once, or else with its last pin. */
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

/* Evicts the least recently used values, but none in use, down to this size. */
static void
trim(int32 kilobytes)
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

/* Runs when the context of a caller of cache_get is reset. */
static void
unpin(void *argument)
{
	Entry *entry = argument;

	entry->pins--;
	if (entry->findable)
		dlist_move_tail(&by_recency, &entry->recency);
	else
		evict(entry);
	trim(setting_cache_size);
}

static void
create_cache(void)
{
	cache_context = AllocSetContextCreate(TopMemoryContext, "detmphf value cache", ALLOCSET_SMALL_SIZES);

	HASHCTL control = {.keysize = sizeof(uint64), .entrysize = sizeof(Slot), .hcxt = cache_context};

	slots = hash_create("detmphf value cache table", 16, &control, HASH_ELEM | HASH_BLOBS | HASH_CONTEXT);
	setting_cache_size_hook = trim;
	RegisterResourceReleaseCallback(on_resource_release, NULL);
	CacheRegisterRelcacheCallback(on_relation_change, (Datum) 0);
}

static dm_bytes
copy_bytes(dm_bytes bytes)
{
	return (dm_bytes){memcpy(palloc(bytes.size), bytes.data, bytes.size), bytes.size};
}

/* Bytes that no other value under the datum's identity can have.  Empty if there are none. */
static dm_bytes
gather_evidence(struct varlena *datum, ToastVersion *room)
{
	if (!VARATT_IS_EXTERNAL_ONDISK(datum))
		return (dm_bytes){(const uint8 *) datum, VARSIZE(datum)};
	return (dm_bytes){(const uint8 *) room, toasted_version(datum, room) ? sizeof(ToastVersion) : 0};
}

/*
 * Evicts large values that their tables no longer hold.  Mapped, they would keep
 * their disk space for as long as the session lasts.  The next sweep waits for
 * half as many new bytes as survive, so that loading many values stays linear.
 */
static void
sweep(struct varlena *newcomer)
{
	dlist_mutable_iter each;

	bytes_until_sweep -= (int64) toast_raw_datum_size(PointerGetDatum(newcomer));
	if (bytes_until_sweep > 0)
		return;
	bytes_until_sweep = 0;
	dlist_foreach_modify (each, &by_recency)
	{
		Entry *entry = dlist_container(Entry, recency, each.cur);

		if (entry->pointer == NULL)
			continue;
		if (entry->pins == 0 &&
			toasted_is_gone(entry->pointer, (const ToastVersion *) entry->evidence.data, newcomer))
			evict(entry);
		else
			bytes_until_sweep += (int64) entry->value.size / 2;
	}
}

/* Until it is whole and verified, an entry goes with the caller's context. */
static Entry *
load_entry(struct varlena *datum, dm_bytes identity, uint64 hash, dm_bytes evidence)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "detmphf cached value", ALLOCSET_SMALL_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	Entry *entry = palloc0(sizeof(Entry));
	bool has_version = VARATT_IS_EXTERNAL_ONDISK(datum) && evidence.size > 0;

	if (has_version && toast_raw_datum_size(PointerGetDatum(datum)) >= VARHDRSZ + SHARE_FROM_BYTES)
	{
		sweep(datum);
		entry->pointer = memcpy(palloc(VARSIZE_ANY(datum)), datum, VARSIZE_ANY(datum));
	}
	entry->context = context;
	entry->hash = hash;
	entry->identity = copy_bytes(identity);
	entry->evidence = copy_bytes(evidence);
	entry->value = toasted_decode(datum, has_version ? (const ToastVersion *) evidence.data : NULL);

	((Slot *) hash_search(slots, &hash, HASH_ENTER, NULL))->entry = entry;
	entry->findable = true;

	/* A shared copy counts too: its mapping keeps its disk space in use, even once it is evicted. */
	entry->footprint = Max(MemoryContextMemAllocated(context, false), entry->value.size);
	total_footprint += entry->footprint;
	dlist_push_tail(&by_recency, &entry->recency);
	MemoryContextSetParent(context, cache_context);
	MemoryContextSwitchTo(caller);
	return entry;
}

/* A datum in memory is filed under its value's header, so that it is found again at another address. */
static uint64
hash_of(struct varlena *datum, dm_bytes identity)
{
	if (VARATT_IS_EXTERNAL_ONDISK(datum))
		return dm_xxh3(identity.data, identity.size, 0);

	dm_bytes header = varlena_bytes(detoast_attr_slice(datum, 0, DM_HEADER_BYTES));

	return dm_xxh3(header.data, header.size, VARSIZE(datum));
}

/* An entry that holds the datum's value now.  It evicts any other with the same hash. */
static Entry *
find_or_load(struct varlena *datum, dm_bytes identity)
{
	uint64 hash = hash_of(datum, identity);
	Slot *slot = hash_search(slots, &hash, HASH_FIND, NULL);
	Entry *entry = slot ? slot->entry : NULL;
	bool same_identity = entry != NULL && dm_bytes_equal(entry->identity, identity);

	if (same_identity && entry->confirmed_epoch == cache_epoch &&
		entry->confirmed_statement == GetCurrentStatementStartTimestamp())
		return entry;

	ToastVersion room;
	dm_bytes evidence = gather_evidence(datum, &room);
	bool same_evidence = entry != NULL && evidence.size > 0 && dm_bytes_equal(entry->evidence, evidence);

	if (same_evidence && same_identity)
		return entry;

	/* The same bytes have moved, or have come from another role. */
	if (same_evidence && !VARATT_IS_EXTERNAL_ONDISK(datum) && entry->identity.size == identity.size)
	{
		memcpy(unconstify(uint8 *, entry->identity.data), identity.data, identity.size);
		return entry;
	}
	if (entry != NULL)
		evict(entry);
	return load_entry(datum, identity, hash, evidence);
}

dm_bytes
cache_get(struct varlena *datum, dm_bytes identity)
{
	if (slots == NULL)
		create_cache();

	MemoryContextCallback *pin = palloc0(sizeof(MemoryContextCallback));
	Entry *entry = find_or_load(datum, identity);

	entry->confirmed_epoch = cache_epoch;
	entry->confirmed_statement = GetCurrentStatementStartTimestamp();

	entry->pins++;
	pin->func = unpin;
	pin->arg = entry;
	MemoryContextRegisterResetCallback(CurrentMemoryContext, pin);
	trim(setting_cache_size);
	return entry->value;
}
