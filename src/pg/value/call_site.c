/*
 * Recognizes the values that reach a call site, and opens each one once.
 *
 * A TOAST pointer or a short datum is known by its bytes.  A long datum in
 * memory cannot be compared in constant time, so it is known by its address, its
 * size and the value's header, which holds the checksum of all the rest.
 *
 * A long plain datum is read in place, so if other bytes do turn up under that
 * identity, all that is lost is one verification of the checksum.  A compressed
 * one is read from the cache, which compares all its bytes in each statement.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "utils/memutils.h"

#include "pg/base/arguments.h"
#include "pg/value/call_site.h"
#include "pg/value/stored_literal.h"

#define SHORT_DATUM_BYTES 2048
#define SHORT_COMPRESSED_BYTES BLCKSZ
#define HEAD_BYTES 64

/* Below this size it is cheap to verify a value again for each statement. */
#define REMEMBER_FROM_BYTES 65536
#define REMEMBERED 32

typedef struct LongIdentity
{
	uint32 zero; /* no datum starts so, which sets this apart from a short one */
	Oid user;	 /* so that no role's bytes are cached under another's identity */
	uint64 address;
	uint64 size;
	uint8 head[HEAD_BYTES]; /* of the value, not of its compressed form */
} LongIdentity;

/* Long datums that have been verified, such as a PL/pgSQL variable's. */
static LongIdentity remembered[REMEMBERED];
static uint32 next_remembered;

/* Leaves the site in fn_extra, where it lasts as long as the call's FmgrInfo. */
static CallSite *
create_site(FunctionCallInfo fcinfo, CallSiteUse use)
{
	CallSite *site = MemoryContextAllocZero(fcinfo->flinfo->fn_mcxt, sizeof(CallSite));
	Node *source = argument_expression(fcinfo, 0);

	/* A stable argument is not enough: a PL/pgSQL variable counts as one. */
	site->is_constant = source != NULL && IsA(source, Const);
	site->is_computed = source != NULL && (IsA(source, FuncExpr) || IsA(source, OpExpr));
	if (use != SITE_INSPECT)
	{
		site->key_type =
			use == SITE_LOOKUP_MANY ? argument_element_type(fcinfo, 1) : argument_type(fcinfo, 1);
		site->key_collation = argument_collation(fcinfo, 1);
		site->has_stored_literal = stored_literal_is_in(argument_expression(fcinfo, 1));
	}
	if (use == SITE_GET)
		site->payload_type = PG_NARGS() > 2 ? argument_type(fcinfo, 2) : TEXTOID;
	fcinfo->flinfo->fn_extra = site;
	return site;
}

/* The bytes by which the datum is known.  They lie in the datum if it is short, and otherwise in room. */
static dm_bytes
identify(struct varlena *datum, LongIdentity *room)
{
	size_t size = VARSIZE_ANY(datum);

	if (size <= (VARATT_IS_COMPRESSED(datum) ? SHORT_COMPRESSED_BYTES : SHORT_DATUM_BYTES))
		return (dm_bytes){(const uint8 *) datum, size};
	*room = (LongIdentity){.user = GetUserId(), .address = (uintptr_t) datum, .size = size};
	if (VARATT_IS_COMPRESSED(datum))
	{
		/* The stored bytes would not do: lz4 can start with any number of bytes that only give a length. */
		struct varlena *head = detoast_attr_slice(datum, 0, HEAD_BYTES);

		memcpy(room->head, VARDATA(head), Min(VARSIZE(head) - VARHDRSZ, HEAD_BYTES));
		pfree(head);
	}
	else
		memcpy(room->head, VARDATA(datum), HEAD_BYTES);
	return (dm_bytes){(const uint8 *) room, sizeof(LongIdentity)};
}

/* Whether a long datum with this identity has lately had its checksum verified. */
static bool
is_remembered(dm_bytes identity)
{
	for (uint32 i = 0; i < REMEMBERED; i++)
		if (memcmp(&remembered[i], identity.data, sizeof(LongIdentity)) == 0)
			return true;
	return false;
}

static Reader *
open_bytes(const CallSite *site, dm_bytes bytes, bool checksum)
{
	return reader_open(bytes, checksum, site->key_type, site->key_collation, site->payload_type);
}

/* Verifies the checksum unless the cache or an earlier call has.  The identity must outlast the reader. */
static Reader *
open_datum(const CallSite *site, struct varlena *datum, dm_bytes identity)
{
	if (VARATT_IS_EXTERNAL(datum) || VARATT_IS_COMPRESSED(datum))
		return open_bytes(site, cache_get(datum, identity), false);

	/* A short datum may move, so it is read from its copy. */
	if (VARSIZE_ANY(datum) <= SHORT_DATUM_BYTES)
		return open_bytes(site, varlena_bytes(identity.data), true);
	if (site->is_computed || VARSIZE_ANY(datum) < REMEMBER_FROM_BYTES)
		return open_bytes(site, varlena_bytes(datum), true);
	if (is_remembered(identity))
		return open_bytes(site, varlena_bytes(datum), false);

	Reader *reader = open_bytes(site, varlena_bytes(datum), true);

	memcpy(&remembered[next_remembered++ % REMEMBERED], identity.data, sizeof(LongIdentity));
	return reader;
}

/* Frees what the binding held, and opens the datum in it.  After an error the binding is unused. */
static void
bind_datum(FunctionCallInfo fcinfo, CallSiteUse use, Binding *binding, struct varlena *datum,
		   dm_bytes identity)
{
	CallSite *site = fcinfo->flinfo->fn_extra;

	site->toasted = NULL;
	binding->reader = NULL;
	if (binding->context == NULL)
		binding->context =
			AllocSetContextCreate(fcinfo->flinfo->fn_mcxt, "detmphf call site", ALLOCSET_DEFAULT_SIZES);
	MemoryContextReset(binding->context);

	MemoryContext caller = MemoryContextSwitchTo(binding->context);

	binding->identity =
		(dm_bytes){memcpy(palloc(identity.size), identity.data, identity.size), identity.size};

	Reader *reader = open_datum(site, datum, binding->identity);

	MemoryContextSwitchTo(caller);
	if (use == SITE_CONTAINS)
		reader_require_keys(reader);
	if (site->has_stored_literal &&
		stored_literal_warn(reader->keys, PG_GETARG_DATUM(1), use == SITE_LOOKUP_MANY))
		site->has_stored_literal = false;
	binding->epoch = cache_epoch;
	binding->reader = reader;
}

/* Whether a binding with the identity of this datum still holds its value. */
static bool
is_valid(const CallSite *site, const Binding *binding, const struct varlena *datum, bool is_long)
{
	/* A TOAST pointer can be given to a new value, though not within an epoch. */
	if (VARATT_IS_EXTERNAL_ONDISK(datum))
		return binding->epoch == cache_epoch;

	/* The identity of a short datum is all of it. */
	if (!is_long)
		return true;

	/* A function's results tend to share an address, and verifying one costs less than making it. */
	if (site->is_computed)
		return false;
	return !VARATT_IS_COMPRESSED(datum) || binding->epoch == cache_epoch;
}

Reader *
call_site_find_reader(FunctionCallInfo fcinfo, CallSiteUse use)
{
	CallSite *site = fcinfo->flinfo->fn_extra ? fcinfo->flinfo->fn_extra : create_site(fcinfo, use);
	struct varlena *given = (struct varlena *) PG_GETARG_POINTER(0);
	bool on_disk = VARATT_IS_EXTERNAL_ONDISK(given);
	struct varlena *datum = on_disk || !VARATT_IS_EXTERNAL(given) ? given : detoast_external_attr(given);
	LongIdentity room;
	dm_bytes identity = identify(datum, &room);
	Binding *binding = site->bindings;

	while (binding < site->bindings + SITE_BINDINGS &&
		   (binding->reader == NULL || !dm_bytes_equal(binding->identity, identity)))
		binding++;
	if (binding == site->bindings + SITE_BINDINGS)
	{
		binding = &site->bindings[site->next_binding++ % SITE_BINDINGS];
		bind_datum(fcinfo, use, binding, datum, identity);
	}
	else if (!is_valid(site, binding, datum, identity.data == (const uint8 *) &room))
		bind_datum(fcinfo, use, binding, datum, identity);

	if (on_disk)
	{
		site->toasted = binding->reader;
		site->toasted_epoch = binding->epoch;
		memcpy(site->toast_pointer, datum, TOAST_POINTER_SIZE);
	}
	else if (site->is_constant && datum == given)
		site->constant = binding->reader;
	return binding->reader;
}
