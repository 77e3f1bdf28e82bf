/*
 * Puts each lookup function after those that its query uses.
 *
 * A query is kept as text, so pg_depend knows nothing of it.  It is parsed, and
 * searched along with what it calls: views, and functions with a parsed body.
 * It can also read another function's results from a generated column.  That
 * counts for less than a call, because the search does not ask which of a
 * table's columns are read.  Among equals, the lower OID goes first.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/relation.h"
#include "access/table.h"
#include "catalog/namespace.h"
#include "catalog/pg_proc.h"
#include "commands/proclang.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "rewrite/rewriteHandler.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/regproc.h"
#include "utils/rel.h"
#include "utils/syscache.h"

#include "lookup_function/build/query.h"
#include "lookup_function/build/refresh_order.h"

/* The functions, in any language, that a search has reached. */
typedef struct Search
{
	List *functions;
	List *relations;
	bool into_generated_columns;
} Search;

typedef struct Candidate
{
	Oid function;
	List *called;
	List *used; /* called, or read from generated columns */
} Candidate;

static bool search_node(Node *node, void *argument);

/* Visits each function once, and looks into its body only if that is stored parsed. */
static bool
search_function(Oid function, void *argument)
{
	Search *search = argument;

	if (list_member_oid(search->functions, function))
		return false;
	search->functions = lappend_oid(search->functions, function);

	HeapTuple procedure = SearchSysCache1(PROCOID, ObjectIdGetDatum(function));

	if (!HeapTupleIsValid(procedure))
		return false;

	bool is_null;
	Datum body = SysCacheGetAttr(PROCOID, procedure, Anum_pg_proc_prosqlbody, &is_null);
	Node *parsed = is_null ? NULL : stringToNode(TextDatumGetCString(body));

	ReleaseSysCache(procedure);
	return search_node(parsed, search);
}

/* Visits each relation once: a view's query and, if the search asks, generated columns.  Keeps no lock. */
static void
search_relation(Oid oid, Search *search)
{
	if (list_member_oid(search->relations, oid))
		return;
	search->relations = lappend_oid(search->relations, oid);

	Relation relation = try_relation_open(oid, AccessShareLock);

	if (relation == NULL)
		return;
	if (relation->rd_rel->relkind == RELKIND_VIEW)
		(void) search_node(copyObjectImpl(get_view_query(relation)), search);
	for (int32 i = 0; search->into_generated_columns && i < RelationGetNumberOfAttributes(relation); i++)
	{
		Form_pg_attribute column = TupleDescAttr(RelationGetDescr(relation), i);

		if (column->attgenerated && !column->attisdropped)
			(void) search_node(build_column_default(relation, i + 1), search);
	}
	relation_close(relation, AccessShareLock);
}

static bool
search_node(Node *node, void *argument)
{
	if (node == NULL)
		return false;
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, search_node, argument, QTW_EXAMINE_RTES_BEFORE);
	if (IsA(node, RangeTblEntry))
	{
		if (((RangeTblEntry *) node)->rtekind == RTE_RELATION)
			search_relation(((RangeTblEntry *) node)->relid, argument);
		return false;
	}
	(void) check_functions_in_node(node, search_function, argument);
	return expression_tree_walker(node, search_node, argument);
}

static List *
functions_reached(Query *query, bool into_generated_columns)
{
	Search search = {.into_generated_columns = into_generated_columns};

	(void) search_node((Node *) query, &search);
	return search.functions;
}

void
refresh_order_name_function(void *name)
{
	errcontext("refresh of lookup function %s", (const char *) name);
}

static Candidate *
examine(Oid function)
{
	ErrorContextCallback context = {error_context_stack, refresh_order_name_function,
									format_procedure(function)};

	error_context_stack = &context;

	Definition *definition = definition_read_body(function);
	Query *query = query_parse(&definition->source, definition->owner);
	Candidate *candidate = palloc(sizeof(Candidate));

	*candidate = (Candidate){function, functions_reached(query, false), functions_reached(query, true)};
	error_context_stack = context.previous;
	return candidate;
}

/*
 * In order of OID, with those of roles whose privileges the user has.  None is
 * another session's temporary one.
 */
static List *
owned_functions(void)
{
	Relation catalog = table_open(ProcedureRelationId, AccessShareLock);
	List *functions = NIL;
	ScanKeyData key;
	HeapTuple procedure;

	ScanKeyInit(&key, Anum_pg_proc_prolang, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(get_language_oid("detmphf", false)));

	SysScanDesc scan = systable_beginscan(catalog, InvalidOid, false, NULL, 1, &key);

	while (HeapTupleIsValid(procedure = systable_getnext(scan)))
	{
		Form_pg_proc form = (Form_pg_proc) GETSTRUCT(procedure);

		if (has_privs_of_role(GetUserId(), form->proowner) && !isOtherTempNamespace(form->pronamespace))
			functions = lappend_oid(functions, form->oid);
	}
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	list_sort(functions, list_oid_cmp);
	return functions;
}

static bool
waits_for_any(const Candidate *candidate, const List *needed, const List *waiting)
{
	ListCell *cell;

	foreach (cell, needed)
	{
		if (lfirst_oid(cell) != candidate->function && list_member_oid(waiting, lfirst_oid(cell)))
			return true;
	}
	return false;
}

/* How many candidates this one uses, directly or not, counting itself. */
static int32
count_reached(Candidate *start, const List *candidates)
{
	List *reached = list_make1(start);
	ListCell *cell;

	for (int32 i = 0; i < list_length(reached); i++)
	{
		const Candidate *user = list_nth(reached, i);

		CHECK_FOR_INTERRUPTS();
		foreach (cell, candidates)
		{
			if (list_member_oid(user->used, ((Candidate *) lfirst(cell))->function))
				reached = list_append_unique_ptr(reached, lfirst(cell));
		}
	}

	int32 count = list_length(reached);

	list_free(reached);
	return count;
}

/*
 * Every candidate waits for another.  Those that reach the fewest are in a
 * cycle that waits for nothing outside itself, so one of them must go first.
 */
static Candidate *
break_cycle(const List *candidates, const List *waiting)
{
	Candidate *best = NULL;
	int32 best_rank = PG_INT32_MAX;
	ListCell *cell;

	foreach (cell, candidates)
	{
		Candidate *candidate = lfirst(cell);
		int32 rank =
			2 * count_reached(candidate, candidates) + waits_for_any(candidate, candidate->called, waiting);

		if (rank < best_rank)
		{
			best = candidate;
			best_rank = rank;
		}
	}
	return best;
}

static Candidate *
choose_next(const List *candidates, const List *waiting)
{
	ListCell *cell;

	foreach (cell, candidates)
	{
		Candidate *candidate = lfirst(cell);

		CHECK_FOR_INTERRUPTS();
		if (!waits_for_any(candidate, candidate->used, waiting))
			return candidate;
	}
	return break_cycle(candidates, waiting);
}

List *
refresh_order(void)
{
	List *waiting = owned_functions();
	List *candidates = NIL;
	List *order = NIL;
	ListCell *cell;

	foreach (cell, waiting)
	{
		if (is_lookup_function_oid(lfirst_oid(cell)))
			candidates = lappend(candidates, examine(lfirst_oid(cell)));
	}
	while (candidates != NIL)
	{
		Candidate *next = choose_next(candidates, waiting);

		order = lappend_oid(order, next->function);
		candidates = list_delete_ptr(candidates, next);
		waiting = list_delete_oid(waiting, next->function);
	}
	return order;
}
