/*
 * The steps of a refresh.
 *
 * It claims the function, and runs the query.  The same rows give the same
 * bytes, so comparing the dictionaries shows whether any answer has changed.  If
 * one has, it shuts out the writers of all dependents, stores the dictionary,
 * and recomputes the dependents, all in the caller's transaction.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/pg_class.h"
#include "catalog/pg_proc.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/regproc.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"

#include "lookup_function/build/named_results.h"
#include "lookup_function/build/query.h"
#include "lookup_function/build/refresh.h"
#include "lookup_function/build/store.h"
#include "lookup_function/definition/definition.h"
#include "lookup_function/definition/label.h"
#include "lookup_function/dependents/interlock.h"
#include "lookup_function/dependents/recompute.h"
#include "lookup_function/types/locks.h"
#include "lookup_function/types/recheck.h"
#include "pg/base/compat.h"

/*
 * Whether the transaction's snapshot shows the current version of the
 * function's row, and no other.  It shows two if this transaction has altered
 * the row on top of a change that the snapshot cannot see.
 */
static bool
snapshot_has_current_row(Oid function)
{
	Relation catalog = table_open(ProcedureRelationId, AccessShareLock);
	HeapTuple current = definition_fetch(function);
	Snapshot snapshot = RegisterSnapshot(GetTransactionSnapshot());
	ScanKeyData key;

	ScanKeyInit(&key, Anum_pg_proc_oid, BTEqualStrategyNumber, F_OIDEQ, ObjectIdGetDatum(function));

	SysScanDesc scan = systable_beginscan(catalog, ProcedureOidIndexId, true, snapshot, 1, &key);
	HeapTuple seen = systable_getnext(scan);
	bool is_current = HeapTupleIsValid(seen) && ItemPointerEquals(&seen->t_self, &current->t_self) &&
					  !HeapTupleIsValid(systable_getnext(scan));

	systable_endscan(scan);
	UnregisterSnapshot(snapshot);
	ReleaseSysCache(current);
	table_close(catalog, AccessShareLock);
	return is_current;
}

void
refresh_claim(Oid function)
{
	/* Only the owner may queue for the lock, and the owner may change while we wait. */
	definition_require_owner(function);
	locks_hold_function_types(function);
	named_results_hold(function);
	interlock_claim(function);
	definition_require_owner(function);

	if (IsolationUsesXactSnapshot() && !snapshot_has_current_row(function))
		ereport(ERROR, errcode(ERRCODE_T_R_SERIALIZATION_FAILURE),
				errmsg("could not serialize access due to concurrent update"),
				errdetail("Function %s was refreshed or altered after this transaction took its snapshot.",
						  format_procedure(function)),
				errhint("The transaction might succeed if retried."));
}

/* Fails if there is a dependent that no refresh can bring along. */
static void
refuse_obstacle(Oid function, const ObjectAddress *obstacle)
{
	if (obstacle->classId == RelationRelationId)
		ereport(
			ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
			errmsg("cannot refresh function %s because a partition key depends on it",
				   format_procedure(function)),
			errdetail("Rows of %s could belong in other partitions.", getObjectDescription(obstacle, false)),
			errhint("Create a new function and a new table, and move the rows."));
	if (OidIsValid(obstacle->classId))
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("cannot refresh function %s because an operator family depends on it",
					   format_procedure(function)),
				errdetail("It is used by %s.", getObjectDescription(obstacle, false)));
}

void
refresh_with_dictionary(Oid function, const Source *source, dm_bytes dictionary)
{
	Dependents *dependents = interlock_exclude_writers(function, true);
	ListCell *cell;

	refuse_obstacle(function, &dependents->obstacle);
	interlock_discard_plans();
	store_dictionary(function, source, dictionary);
	recompute_dependents(dependents);
	recheck_results(dependents->domain_checks);
	foreach (cell, dependents->materialized_views)
		ereport(NOTICE, errmsg("materialized view \"%s\" keeps the old results until it is refreshed",
							   get_rel_name(lfirst_oid(cell))));
}

/* Whether the body holds these bytes, or their digest.  Reads no label. */
static bool
describes(const Definition *definition, dm_bytes dictionary)
{
	uint8 digest[BODY_DIGEST_BYTES];

	if (!definition->in_label)
		return dm_bytes_equal(definition->dictionary, dictionary);
	if (definition->summary.size != dictionary.size)
		return false;
	dictionary_digest(dictionary, digest);
	return memcmp(digest, definition->summary.digest, sizeof(digest)) == 0;
}

/* Whether a label that the body asks for is missing, foreign or damaged. */
static bool
needs_mending(const Definition *definition)
{
	return definition->in_label && !label_matches(definition);
}

static bool
sources_equal(const Source *a, const Source *b)
{
	return strcmp(a->query, b->query) == 0 && strcmp(a->search_path, b->search_path) == 0 &&
		   strcmp(a->options, b->options) == 0;
}

bool
refresh_from_source(const Definition *definition, const Source *source)
{
	dm_bytes dictionary = query_build(source, definition->owner, &definition->prototype);

	if (!describes(definition, dictionary))
	{
		refresh_with_dictionary(definition->function, source, dictionary);
		return true;
	}

	/* Whatever the dependents hold came from these same bytes, so they are left alone. */
	bool mended = needs_mending(definition);

	if (mended || !sources_equal(source, &definition->source) ||
		store_uses_label(source, dictionary) != definition->in_label)
		store_dictionary(definition->function, source, dictionary);
	return mended;
}

bool
refresh_would_keep(Oid function)
{
	Definition *definition = definition_read_body(function);
	dm_bytes dictionary = query_build(&definition->source, definition->owner, &definition->prototype);

	/* A refresh may have ended while the query ran. */
	definition = definition_read_body(function);
	return describes(definition, dictionary) && !needs_mending(definition);
}
