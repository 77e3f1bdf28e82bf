/*
 * The call handler of LANGUAGE detmphf, and the backend's decoded dictionaries.
 *
 * A dictionary is decoded at its first call and stays until PostgreSQL
 * invalidates the function's row.  Call sites hold references, so one that is
 * invalidated under them is only marked, and goes with the last of them.
 */
#include "postgres.h"

#include "access/transam.h"
#include "fmgr.h"
#include "lib/ilist.h"
#include "utils/inval.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/syscache.h"

#include "lookup_function/definition.h"
#include "lookup_function/function.h"
#include "lookup_function/interlock.h"
#include "lookup_function/reindex.h"
#include "pg/types/key_type.h"

typedef struct Loaded
{
	dlist_node node; /* in loaded_functions, until it is stale */
	Oid function;
	uint32 hash; /* of the row in the catalog cache */
	bool stale;
	uint64 references;
	uint64 interlock_epoch;
	MemoryContext context;
	Definition *definition; /* NULL while loading, and after a failure to */

	Opened shared; /* for all call sites, if no type involved can be altered */
} Loaded;

typedef struct CallSite
{
	Loaded *loaded;
	Opened opened;
	MemoryContextCallback release;
} CallSite;

/* The most recently used is first. */
static dlist_head loaded_functions = DLIST_STATIC_INIT(loaded_functions);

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
	interlock_init();
	reindex_init();
}

static bool
is_unalterable(Oid type)
{
	return type < FirstGenbkiObjectId;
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

	*loaded = (Loaded){.function = function, .hash = hash, .context = context};
	dlist_push_head(&loaded_functions, &loaded->node);
	return loaded;
}

static void
load(Loaded *loaded)
{
	HeapTuple procedure = definition_fetch(loaded->function);
	MemoryContext caller = MemoryContextSwitchTo(loaded->context);
	Definition *definition = definition_decode(procedure);
	const Prototype *prototype = &definition->prototype;
	bool shared = is_unalterable(prototype->result);

	ReleaseSysCache(procedure);
	for (int32 i = 0; i < prototype->argument_count; i++)
		shared = shared && is_unalterable(prototype->arguments[i]);
	if (shared)
		loaded->shared = definition_open(definition);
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
	site->opened = loaded->shared;
	if (site->opened.reader == NULL)
	{
		MemoryContext caller = MemoryContextSwitchTo(flinfo->fn_mcxt);

		site->opened = definition_open(loaded->definition);
		MemoryContextSwitchTo(caller);
	}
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

PG_FUNCTION_INFO_V1(detmphf_call_handler);

Datum
detmphf_call_handler(PG_FUNCTION_ARGS)
{
	CallSite *site = fcinfo->flinfo->fn_extra;

	if (unlikely(site == NULL || site->loaded->stale))
		site = bind_call_site(fcinfo);

	/* ALTER FUNCTION can take STRICT away. */
	Datum key = PG_GETARG_DATUM(0);

	if (site->opened.key_row == NULL ? PG_ARGISNULL(0)
									 : !form_composite_key(fcinfo, site->opened.key_row, &key))
		PG_RETURN_NULL();

	if (site->opened.membership)
	{
		dm_bytes unused;

		PG_RETURN_BOOL(reader_find(site->opened.reader, key, &unused) >= 0);
	}

	Datum value = (Datum) 0;

	if (!reader_get(site->opened.reader, key, &value, &fcinfo->isnull))
		PG_RETURN_NULL();
	return value;
}
