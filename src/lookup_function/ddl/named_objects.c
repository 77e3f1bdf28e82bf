/*
 * A dictionary holds a regclass, a regconfig and the like as a name, and pg_depend
 * knows nothing of it.  So after a command that has renamed or dropped something,
 * each name that means nothing any more is looked up as it was before the command.
 *
 * The result behaves as a column of its type does.  A renamed object stays the
 * same object, and a dropped one leaves its OID as a bare number.  Either way no
 * answer changes, so the function's dependents stay right.
 *
 * Any role can name any object, so a function must never stop such a command.
 */
#include "postgres.h"

#include "common/hashfn.h"
#include "miscadmin.h"
#include "storage/proc.h"
#include "utils/guc.h"
#include "utils/hsearch.h"
#include "utils/regproc.h"
#include "utils/snapmgr.h"

#include "lookup_function/ddl/follow.h"
#include "lookup_function/ddl/named_objects.h"
#include "lookup_function/definition/catalog.h"
#include "lookup_function/types/naming_functions.h"
#include "lookup_function/types/reencode.h"
#include "pg/base/subtransaction.h"
#include "pg/types/object_name.h"

/*
 * How long a command waits for a lock on the function of another role.  Once it
 * has waited in vain it waits no more, since a role can have any number of them.
 */
#define PATIENCE_MS 1000
#define NO_PATIENCE_MS 1

typedef struct ObjectName
{
	Oid type;
	dm_bytes bytes;
} ObjectName;

typedef struct Renaming
{
	ObjectName name; /* the hash key */
	dm_bytes new_name;
} Renaming;

/* The work on one function. */
typedef struct Pass
{
	Oid function;
	CommandId first;
	int32 patience_ms;
	bool changed;
	MemoryContext context;
	HTAB *known; /* of Renaming */
} Pass;

static uint32
hash_name(const void *key, Size size)
{
	const ObjectName *name = key;

	return hash_bytes(name->bytes.data, (int32) name->bytes.size);
}

static int
compare_names(const void *first, const void *second, Size size)
{
	const ObjectName *a = first;
	const ObjectName *b = second;

	return a->type != b->type || !dm_bytes_equal(a->bytes, b->bytes);
}

/* The name itself if it still means an object, or meant none even before the command. */
static dm_bytes
find_new_name(Pass *pass, Oid type, dm_bytes name)
{
	Oid object;

	if (object_name_find(type, name, NULL, &object))
		return name;

	Snapshot now = catalog_snapshot_now();
	Snapshot before = catalog_snapshot_before(now, pass->first);
	bool existed = object_name_find(type, name, before, &object);

	UnregisterSnapshot(before);
	UnregisterSnapshot(now);
	pass->changed |= existed;
	return existed ? object_name_from_oid(type, object, NULL) : name;
}

/* A MapObjectName, which looks for each name only once. */
static dm_bytes
new_name(Oid type, dm_bytes name, void *argument)
{
	Pass *pass = argument;
	bool found;
	Renaming *entry = hash_search(pass->known, &(ObjectName){type, name}, HASH_ENTER, &found);

	if (!found)
	{
		MemoryContext caller = MemoryContextSwitchTo(pass->context);

		entry->name.bytes.data = memcpy(palloc(name.size), name.data, name.size);
		entry->new_name = find_new_name(pass, type, entry->name.bytes);
		MemoryContextSwitchTo(caller);
	}
	return entry->new_name;
}

static void
start_pass(Pass *pass)
{
	HASHCTL table = {.keysize = sizeof(ObjectName),
					 .entrysize = sizeof(Renaming),
					 .hash = hash_name,
					 .match = compare_names,
					 .hcxt = CurrentMemoryContext};

	pass->context = CurrentMemoryContext;
	pass->known = hash_create("detmphf named objects", 64, &table,
							  HASH_ELEM | HASH_FUNCTION | HASH_COMPARE | HASH_CONTEXT);
}

/* Reads without a lock first.  What it learns may not hold once the function is locked, so it starts anew. */
static void
follow_names(void *argument)
{
	Pass *pass = argument;

	start_pass(pass);
	reencode_visit_names(pass->function, new_name, pass);
	if (!pass->changed)
		return;

	int level = NewGUCNestLevel();

	if (definition_read_body(pass->function)->owner != GetUserId() &&
		(LockTimeout == 0 || LockTimeout > pass->patience_ms))
		set_config_option("lock_timeout", psprintf("%d", pass->patience_ms), PGC_USERSET, PGC_S_SESSION,
						  GUC_ACTION_SAVE, true, 0, false);
	start_pass(pass);
	follow_object_names(pass->function, new_name, pass);
	AtEOXact_GUC(false, level);
}

void
named_objects_follow(CommandId first)
{
	List *functions = naming_functions_list();
	int32 patience_ms = PATIENCE_MS;
	ListCell *cell;

	foreach (cell, functions)
	{
		Pass pass = {.function = lfirst_oid(cell), .first = first, .patience_ms = patience_ms};
		ErrorData *error = subtransaction_try(follow_names, &pass);

		if (error != NULL && error->sqlerrcode == ERRCODE_QUERY_CANCELED)
			ReThrowError(error);
		if (error != NULL && error->sqlerrcode == ERRCODE_LOCK_NOT_AVAILABLE)
			patience_ms = NO_PATIENCE_MS;

		/* A function that cannot even be read is not this command's concern. */
		if (error != NULL && pass.changed)
			ereport(
				WARNING, errcode(error->sqlerrcode),
				errmsg("lookup function %s keeps the old name of an object", format_procedure(pass.function)),
				errdetail("The cause is: %s.", error->message), errhint("Its owner should refresh it."));
	}
}
