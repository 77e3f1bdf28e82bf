/*
 * The call handler of LANGUAGE detmphf, and the dictionaries that this backend has open.
 *
 * A dictionary is mapped or decoded at its first call and stays until PostgreSQL
 * invalidates the function's row.  Call sites hold references, so one that is
 * invalidated under them is only marked, and goes with the last of them.
 */
#include "postgres.h"

#include "fmgr.h"
#include "lib/ilist.h"
#include "utils/inval.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/syscache.h"

#include "lookup_function/ddl/command.h"
#include "lookup_function/definition/definition.h"
#include "lookup_function/definition/label.h"
#include "lookup_function/definition/record.h"
#include "lookup_function/dependents/interlock.h"
#include "lookup_function/dependents/reindex.h"
#include "lookup_function/function.h"
#include "lookup_function/types/locks.h"
#include "lookup_function/types/naming_functions.h"
#include "lookup_function/types/reencode.h"
#include "pg/types/key_type.h"

/* Under debug_discard_caches, every dictionary is stale as soon as it is loaded. */
#define MAX_RELOADS 10

typedef struct Loaded
{
	dlist_node node; /* in loaded_functions, until it is stale */
	Oid function;
	uint64 serial; /* never used twice in this backend */
	uint32 hash;   /* of the row in the catalog cache */
	bool stale;
	uint64 references;
	uint64 interlock_epoch;
	MemoryContext context;
	Definition *definition; /* NULL while loading, and after a failure to */

	Opened for_all_sites; /* if none of its types can be altered */
} Loaded;

typedef struct CallSite
{
	Loaded *loaded;
	Opened opened;
	bool alterable; /* any of its types */
	MemoryContextCallback release;
} CallSite;

/* The most recently used is first. */
static dlist_head loaded_functions = DLIST_STATIC_INIT(loaded_functions);
static uint64 last_serial = 0;

static void
free_if_unused(Loaded *loaded)
{
	if (loaded->stale && loaded->references == 0)
		MemoryContextDelete(loaded->context);
}

static void
forget(Loaded *loaded)
{
	dlist_delete(&loaded->node);
	loaded->stale = true;
	free_if_unused(loaded);
}

static void
invalidate(Datum argument, int cache, uint32 hash)
{
	dlist_mutable_iter iterator;

	dlist_foreach_modify (iterator, &loaded_functions)
	{
		Loaded *loaded = dlist_container(Loaded, node, iterator.cur);

		if (hash == 0 || hash == loaded->hash)
			forget(loaded);
	}
}

void
lookup_function_init(void)
{
	CacheRegisterSyscacheCallback(PROCOID, invalidate, (Datum) 0);
	command_init();
	naming_functions_init();
	label_init();
	interlock_init();
	reindex_init();
}

/* The entry is listed before the catalog is read, so no invalidation can pass it by. */
static Loaded *
find_or_add(Oid function)
{
	dlist_iter iterator;

	dlist_foreach (iterator, &loaded_functions)
	{
		Loaded *loaded = dlist_container(Loaded, node, iterator.cur);

		if (loaded->function != function)
			continue;
		if (loaded->definition == NULL)
		{
			forget(loaded);
			break;
		}
		dlist_move_head(&loaded_functions, &loaded->node);
		return loaded;
	}

	uint32 hash = GetSysCacheHashValue1(PROCOID, ObjectIdGetDatum(function));
	MemoryContext context =
		AllocSetContextCreate(CacheMemoryContext, "detmphf lookup function", ALLOCSET_SMALL_SIZES);
	Loaded *loaded = MemoryContextAlloc(context, sizeof(Loaded));

	*loaded = (Loaded){.function = function, .serial = ++last_serial, .hash = hash, .context = context};
	dlist_push_head(&loaded_functions, &loaded->node);
	return loaded;
}

static void
load(Loaded *loaded)
{
	MemoryContext caller = MemoryContextSwitchTo(loaded->context);
	Definition *definition = definition_read(loaded->function);

	if (!prototype_is_alterable(&definition->prototype))
		loaded->for_all_sites = definition_open(definition);
	loaded->definition = definition;
	MemoryContextSwitchTo(caller);
}

static void
release(void *argument)
{
	CallSite *site = argument;

	if (site->loaded == NULL)
		return;
	site->loaded->references--;
	free_if_unused(site->loaded);
	site->loaded = NULL;
}

static void
acquire(CallSite *site, Oid function)
{
	site->loaded = find_or_add(function);
	site->loaded->references++;
}

/* The types have their own caches, which must show the same state as the dictionary. */
static Opened
open_for_alterable_types(CallSite *site, Oid function, MemoryContext context)
{
	locks_prepare_call(site->loaded->definition);
	for (int32 attempt = 0; site->loaded->stale && attempt < MAX_RELOADS; attempt++)
	{
		release(site);
		acquire(site, function);
		if (site->loaded->definition == NULL)
			load(site->loaded);
		locks_prepare_call(site->loaded->definition);
	}

	MemoryContext caller = MemoryContextSwitchTo(context);
	Opened opened = definition_open(reencode_if_needed(site->loaded->definition));

	MemoryContextSwitchTo(caller);
	return opened;
}

/*
 * Joins a call site to the current dictionary.  Results are copies, so none
 * points into the dictionary that the site had before.
 */
static pg_noinline CallSite *
bind_call_site(FunctionCallInfo fcinfo)
{
	FmgrInfo *flinfo = fcinfo->flinfo;

	if (flinfo->fn_extra != NULL)
		release(flinfo->fn_extra);
	flinfo->fn_extra = NULL;
	key_check_collation(PG_GET_COLLATION());

	CallSite *site = MemoryContextAllocZero(flinfo->fn_mcxt, sizeof(CallSite));

	site->release = (MemoryContextCallback){.func = release, .arg = site};
	MemoryContextRegisterResetCallback(flinfo->fn_mcxt, &site->release);

	/* Within a transaction, a query that reads no table would not hear of a refresh. */
	AcceptInvalidationMessages();
	acquire(site, flinfo->fn_oid);
	interlock_wait_if_writer(flinfo->fn_oid, &site->loaded->interlock_epoch);
	if (site->loaded->stale)
	{
		release(site);
		acquire(site, flinfo->fn_oid);
	}

	Loaded *loaded = site->loaded;

	if (loaded->definition == NULL)
		load(loaded);
	site->opened = loaded->for_all_sites;
	site->alterable = site->opened.reader == NULL;
	if (site->alterable)
		site->opened = open_for_alterable_types(site, flinfo->fn_oid, flinfo->fn_mcxt);
	flinfo->fn_extra = site;
	return site;
}

static pg_noinline bool
form_composite_key(FunctionCallInfo fcinfo, TupleDesc key_row, Datum *key)
{
	Datum arguments[FUNC_MAX_ARGS];

	for (int32 i = 0; i < key_row->natts; i++)
	{
		if (PG_ARGISNULL(i))
			return false;
		arguments[i] = PG_GETARG_DATUM(i);
	}
	*key = key_row_form(key_row, arguments);
	return true;
}

/* False if an argument is null, since ALTER FUNCTION can take STRICT away. */
static inline bool
form_key(FunctionCallInfo fcinfo, const Opened *opened, Datum *key)
{
	*key = PG_GETARG_DATUM(0);
	return opened->key_row == NULL ? !PG_ARGISNULL(0) : form_composite_key(fcinfo, opened->key_row, key);
}

static pg_noinline Datum
look_up_record(FunctionCallInfo fcinfo, const CallSite *site)
{
	dm_bytes payload = DM_NULL_PAYLOAD;
	Datum key;

	if (!form_key(fcinfo, &site->opened, &key))
		PG_RETURN_NULL();
	if (reader_find(site->opened.reader, key, &payload) < 0)
		payload = DM_NULL_PAYLOAD;
	return record_return(site->opened.records, site->loaded->serial, fcinfo, payload);
}

static pg_noinline Datum
look_up_scalar(FunctionCallInfo fcinfo, const CallSite *site)
{
	Datum key;

	if (!form_key(fcinfo, &site->opened, &key))
		PG_RETURN_NULL();
	if (site->opened.membership)
	{
		dm_bytes unused;

		PG_RETURN_BOOL(reader_find(site->opened.reader, key, &unused) >= 0);
	}

	Datum result = (Datum) 0;

	if (!reader_get(site->opened.reader, key, &result, &fcinfo->isnull))
		PG_RETURN_NULL();
	return result;
}

static pg_noinline Datum
search_or_look_up_record(FunctionCallInfo fcinfo, const CallSite *site)
{
	const RecentCall *recent = record_search(site->opened.records, site->loaded->serial, fcinfo);

	if (recent == NULL)
		return look_up_record(fcinfo, site);
	fcinfo->isnull = recent->result.isnull;
	return recent->result.value;
}

/* The second and later fields of a key end here, without a further call. */
static pg_noinline Datum
recall_or_look_up_record(FunctionCallInfo fcinfo, const CallSite *site)
{
	const RecentCall *recent = recent_calls.latest;

	if (!record_has_recent_calls())
		return look_up_record(fcinfo, site);
	if (!record_repeats_latest(site->opened.records, site->loaded->serial, fcinfo))
		return search_or_look_up_record(fcinfo, site);
	fcinfo->isnull = recent->result.isnull;
	return recent->result.value;
}

static inline Datum
look_up(FunctionCallInfo fcinfo, const CallSite *site)
{
	return site->opened.records != NULL ? recall_or_look_up_record(fcinfo, site)
										: look_up_scalar(fcinfo, site);
}

/*
 * With alterable types, a codec may read a row type again during the call, and
 * get one that the dictionary does not suit.  The call is then repeated.
 */
static pg_noinline Datum
look_up_with_care(FunctionCallInfo fcinfo, const CallSite *site)
{
	if (site == NULL || site->loaded->stale)
		site = bind_call_site(fcinfo);

	Datum result = look_up(fcinfo, site);

	if (likely(!site->alterable || !site->loaded->stale))
		return result;
	fcinfo->isnull = false;
	return look_up(fcinfo, bind_call_site(fcinfo));
}

PG_FUNCTION_INFO_V1(detmphf_call_handler);

/* Every path is a tail call, so this saves no registers. */
Datum
detmphf_call_handler(PG_FUNCTION_ARGS)
{
	const CallSite *site = fcinfo->flinfo->fn_extra;

	if (unlikely(site == NULL || site->loaded->stale || site->alterable))
		return look_up_with_care(fcinfo, site);
	return look_up(fcinfo, site);
}
