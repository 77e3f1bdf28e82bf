/*
 * Keeps a large dictionary in a security label on its function.
 *
 * PostgreSQL copies a function's whole row into the catalog cache of each
 * backend that calls it, so a large dictionary cannot be the body.  Nor can it
 * be in a table: a restore needs it to compute generated columns while it loads
 * the tables.  A label is restored right after its function, follows it through
 * renames and drops, and is in no cache.
 *
 * The label is the dictionary in base64, and the body has its SHA-256 digest.
 * No label with another digest is accepted or used, so the body alone decides
 * the function's answers, and setting a label needs no invalidation.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_seclabel.h"
#include "commands/seclabel.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/guc.h"
#include "utils/regproc.h"
#include "utils/memutils.h"
#include "utils/rel.h"

#include "lookup_function/definition/label.h"
#include "pg/base/host.h"
#include "pg/value/shared_copy.h"

#define PROVIDER "detmphf"

typedef enum LabelState
{
	LABEL_MATCHES,
	LABEL_MISSING,
	LABEL_FOREIGN, /* it holds a whole value, but another */
	LABEL_DAMAGED
} LabelState;

void
label_write(Oid function, dm_bytes dictionary)
{
	dm_env env;

	host_init(&env, CurrentMemoryContext);

	char *label = base64_write(&env, dictionary);

	SetSecurityLabel(&(ObjectAddress){ProcedureRelationId, function, 0}, PROVIDER, label);
	dm_free(&env, label);
}

void
label_remove(Oid function)
{
	SetSecurityLabel(&(ObjectAddress){ProcedureRelationId, function, 0}, PROVIDER, NULL);
}

/*
 * Whether there is a label, and its text if that is asked for.  GetSecurityLabel
 * would choose its own snapshot, and make one more copy.
 */
static bool
find_label(Oid function, Snapshot snapshot, dm_bytes *content)
{
	Relation catalog = table_open(SecLabelRelationId, AccessShareLock);
	ScanKeyData keys[4];

	ScanKeyInit(&keys[0], Anum_pg_seclabel_objoid, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(function));
	ScanKeyInit(&keys[1], Anum_pg_seclabel_classoid, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(ProcedureRelationId));
	ScanKeyInit(&keys[2], Anum_pg_seclabel_objsubid, BTEqualStrategyNumber, F_INT4EQ, Int32GetDatum(0));
	ScanKeyInit(&keys[3], Anum_pg_seclabel_provider, BTEqualStrategyNumber, F_TEXTEQ,
				CStringGetTextDatum(PROVIDER));

	SysScanDesc scan =
		systable_beginscan(catalog, SecLabelObjectIndexId, true, snapshot, lengthof(keys), keys);
	HeapTuple row = systable_getnext(scan);
	bool found = HeapTupleIsValid(row);

	if (found && content != NULL)
	{
		bool is_null;
		Datum label = heap_getattr(row, Anum_pg_seclabel_label, RelationGetDescr(catalog), &is_null);

		*content = varlena_bytes(DatumGetTextPCopy(label));
	}
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return found;
}

bool
label_exists(Oid function)
{
	return find_label(function, NULL, NULL);
}

/* Sets *dictionary if the label matches. */
static LabelState
examine(const Summary *summary, dm_bytes label, dm_bytes *dictionary)
{
	size_t size = base64_size(label);
	uint8 *bytes = palloc(size);
	uint8 digest[BODY_DIGEST_BYTES];
	dm_env env;

	host_init(&env, CurrentMemoryContext);
	if (size < DM_HEADER_BYTES || !base64_decode(&env, label, bytes))
		return LABEL_DAMAGED;
	*dictionary = (dm_bytes){bytes, size};
	dictionary_digest(*dictionary, digest);
	if (size == summary->size && memcmp(digest, summary->digest, sizeof(digest)) == 0)
		return LABEL_MATCHES;

	uint64 checksum = dm_load64(bytes + DM_AT_CHECKSUM);

	dm_value_seal(bytes, size);
	return dm_load64(bytes + DM_AT_CHECKSUM) == checksum ? LABEL_FOREIGN : LABEL_DAMAGED;
}

static LabelState
examine_stored(const Definition *definition, Snapshot snapshot)
{
	MemoryContext scratch =
		AllocSetContextCreate(CurrentMemoryContext, "detmphf label", ALLOCSET_SMALL_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(scratch);
	dm_bytes label;
	dm_bytes dictionary;
	LabelState state = find_label(definition->function, snapshot, &label)
						   ? examine(&definition->summary, label, &dictionary)
						   : LABEL_MISSING;

	MemoryContextSwitchTo(caller);
	MemoryContextDelete(scratch);
	return state;
}

bool
label_matches(const Definition *definition)
{
	return examine_stored(definition, NULL) == LABEL_MATCHES;
}

/* Raises the error for any state but LABEL_MATCHES. */
static _Noreturn void
report(Oid function, LabelState state, const char *hint)
{
	const char *name = format_procedure(function);

	if (state == LABEL_MISSING)
		ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
				errmsg("dictionary of lookup function %s is missing", name),
				errdetail("It belongs in the function's security label, which --no-security-labels and "
						  "copies of the definition leave out."),
				errhint("%s", hint));
	if (state == LABEL_FOREIGN)
		ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
				errmsg("security label of lookup function %s holds another dictionary", name),
				errdetail("Its SHA-256 digest is not the one in the function's body."), errhint("%s", hint));
	ereport(ERROR, errcode(ERRCODE_DATA_CORRUPTED),
			errmsg("security label of lookup function %s is damaged", name),
			errdetail("It is not a whole dictionary in base64."), errhint("%s", hint));
}

typedef struct Stored
{
	const Definition *definition;
	Snapshot snapshot;
} Stored;

static _Noreturn void
report_stored(const Stored *stored)
{
	report(stored->definition->function, examine_stored(stored->definition, stored->snapshot),
		   "Build it again with detmphf_refresh_function, or restore the function with its label.");
}

/* Fills a new copy from the label, or fails.  The caller checks the digest. */
static void
decode_stored(void *argument, uint8 *bytes, size_t size)
{
	const Stored *stored = argument;
	dm_bytes label;
	dm_env env;

	host_init(&env, CurrentMemoryContext);
	if (!find_label(stored->definition->function, stored->snapshot, &label) || base64_size(label) != size ||
		!base64_decode(&env, label, bytes))
		report_stored(stored);
}

dm_bytes
label_load(const Definition *definition, Snapshot snapshot)
{
	Stored stored = {definition, snapshot};

	/* A shared copy can outlast the label, and would hide that a dump lacks the dictionary. */
	if (!find_label(definition->function, snapshot, NULL))
		report_stored(&stored);

	dm_bytes dictionary = shared_copy_of_function(definition->function, definition->summary.digest,
												  definition->summary.size, decode_stored, &stored);

	if (dictionary.data == NULL)
		report_stored(&stored);
	return dictionary;
}

/* The definition of the object, if it is a lookup function whose body asks for a label. */
static Definition *
labelled_definition(const ObjectAddress *object)
{
	if (object->classId != ProcedureRelationId || !is_lookup_function_oid(object->objectId))
		return NULL;

	Definition *definition = definition_read_body(object->objectId);

	return definition->in_label ? definition : NULL;
}

/* SECURITY LABEL has checked that the role owns the object, and holds the lock of interlock_claim. */
static void
check_new_label(const ObjectAddress *object, const char *label)
{
	Definition *definition = labelled_definition(object);

	if (definition == NULL && label == NULL)
		return;
	if (definition == NULL)
		ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
				errmsg("%s takes no security label for detmphf", getObjectDescription(object, false)),
				errdetail("Only a lookup function whose dictionary is not in its body has one."));
	if (label == NULL)
		ereport(ERROR, errcode(ERRCODE_DEPENDENT_OBJECTS_STILL_EXIST),
				errmsg("cannot remove the security label of lookup function %s",
					   format_procedure(definition->function)),
				errdetail("It holds the function's dictionary."),
				errhint("To move that into the body, use detmphf_create_or_replace_function with "
						"storage=inline."));

	LabelState state = examine(&definition->summary, (dm_bytes){(const uint8 *) label, strlen(label)},
							   &definition->dictionary);

	if (state != LABEL_MATCHES)
		report(definition->function, state, "Take the function and its label from the same dump.");

	Summary found = dictionary_summarize(definition->dictionary, true);

	if (found.is_set != definition->summary.is_set || found.keys != definition->summary.keys)
		ereport(ERROR, errcode(ERRCODE_DATA_CORRUPTED), errmsg("body of lookup function is damaged"),
				errdetail("Its kind or its number of keys is not that of the dictionary."),
				errhint("Make lookup functions with detmphf_create_function."));
	if (check_function_bodies)
		(void) definition_open(definition);
	pfree(unconstify(uint8 *, definition->dictionary.data));
}

void
label_init(void)
{
	register_label_provider(PROVIDER, check_new_label);
}
