/*
 * PL/pgSQL finds the types of a function's variables once a session, and that
 * cache cannot be cleared.  So the first caller can make "text" mean a domain of
 * their own, whose constraint then runs as whoever calls the function later.
 *
 * A function that sets its search_path is as safe as PostgreSQL makes one that is
 * SECURITY DEFINER.  A SQL function needs that too, since it can call any other.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "access/transam.h"
#include "catalog/pg_constraint.h"
#include "catalog/pg_language.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "commands/proclang.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/regproc.h"
#include "utils/rel.h"
#include "utils/syscache.h"
#include "utils/typcache.h"

#include "pg/base/index_calls.h"

#define PATH_SETTING "search_path="

typedef struct Search
{
	Relation index;
	List *types; /* the OIDs of those already checked */
} Search;

static bool check_node(Node *node, void *argument);

static bool
sets_search_path(HeapTuple function)
{
	bool is_null;
	Datum array = SysCacheGetAttr(PROCOID, function, Anum_pg_proc_proconfig, &is_null);
	Datum *settings = NULL;
	int count = 0;

	if (!is_null)
		deconstruct_array(DatumGetArrayTypeP(array), TEXTOID, -1, false, TYPALIGN_INT, &settings, NULL,
						  &count);
	for (int i = 0; i < count; i++)
		if (strncmp(TextDatumGetCString(settings[i]), PATH_SETTING, strlen(PATH_SETTING)) == 0)
			return true;
	return false;
}

static bool
check_function(Oid function, void *argument)
{
	const Search *search = argument;

	if (function < FirstNormalObjectId)
		return false;

	HeapTuple row = SearchSysCacheCopy1(PROCOID, ObjectIdGetDatum(function));

	if (!HeapTupleIsValid(row))
		elog(ERROR, "cache lookup failed for function %u", function);

	Oid language = ((Form_pg_proc) GETSTRUCT(row))->prolang;

	if (language != INTERNALlanguageId && language != ClanguageId &&
		language != get_language_oid("detmphf", true) && !sets_search_path(row))
		ereport(ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
				errmsg("function %s sets no search_path, so only the owner of index \"%s\" may do this",
					   format_procedure(function), RelationGetRelationName(search->index)),
				errhint("Give it one with ALTER FUNCTION ... SET search_path."));
	return false;
}

/* As it is stored: planning it could call its functions. */
static void
check_stored_expression(HeapTuple row, AttrNumber column, int cache, Search *search)
{
	bool is_null;
	Datum tree = SysCacheGetAttr(cache, row, column, &is_null);

	if (!is_null)
		(void) check_node(stringToNode(TextDatumGetCString(tree)), search);
}

static void
check_constraints(Oid domain, Search *search)
{
	Relation catalog = table_open(ConstraintRelationId, AccessShareLock);
	ScanKeyData key;

	ScanKeyInit(&key, Anum_pg_constraint_contypid, BTEqualStrategyNumber, F_OIDEQ, ObjectIdGetDatum(domain));

	SysScanDesc scan = systable_beginscan(catalog, ConstraintTypidIndexId, true, NULL, 1, &key);

	for (HeapTuple row; HeapTupleIsValid(row = systable_getnext(scan));)
		check_stored_expression(row, Anum_pg_constraint_conbin, CONSTROID, search);
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
}

/* Making a datum can run the constraints of any domain within its type. */
static void
check_type(Oid type, Search *search)
{
	if (type < FirstNormalObjectId || list_member_oid(search->types, type))
		return;
	check_stack_depth();
	CHECK_FOR_INTERRUPTS();
	search->types = lappend_oid(search->types, type);
	if (get_typtype(type) == TYPTYPE_DOMAIN)
	{
		check_constraints(type, search);
		check_type(GetSysCacheOid1(TYPEOID, Anum_pg_type_typbasetype, ObjectIdGetDatum(type)), search);
	}
	else if (get_typtype(type) == TYPTYPE_COMPOSITE)
	{
		TupleDesc fields = lookup_rowtype_tupdesc_copy(type, -1);

		for (int i = 0; i < fields->natts; i++)
			check_type(TupleDescAttr(fields, i)->atttypid, search);
	}

	/* Each is InvalidOid for a type of another kind. */
	check_type(get_element_type(type), search);
	check_type(get_range_subtype(type), search);
	check_type(get_multirange_range(type), search);
}

static bool
check_node(Node *node, void *argument)
{
	if (node == NULL)
		return false;
	(void) check_functions_in_node(node, check_function, argument);
	if (IsA(node, FuncExpr) || IsA(node, OpExpr) || IsA(node, CoerceToDomain) || IsA(node, CoerceViaIO))
		check_type(exprType(node), argument);
	return expression_tree_walker(node, check_node, argument);
}

void
index_calls_check(Relation index)
{
	Search search = {index, NIL};

	check_stored_expression(index->rd_indextuple, Anum_pg_index_indexprs, INDEXRELID, &search);
	check_stored_expression(index->rd_indextuple, Anum_pg_index_indpred, INDEXRELID, &search);
}
