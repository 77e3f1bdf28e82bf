/*
 * Refuses a query whose names a renamed or dropped schema could have supplied.
 *
 * The query is analyzed under its whole path, and again under the part before
 * the lost schema.  If both agree, it takes nothing from a later schema.  That
 * leaves the resolving of names to the server, overloads and implied operators
 * included.  Only pg_temp and pg_catalog cannot be cut from a path, so names
 * that lead there are looked for in the query's syntax tree.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/namespace.h"
#include "catalog/pg_namespace.h"
#include "catalog/pg_type.h"
#include "executor/spi.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/plancache.h"
#include "utils/syscache.h"
#include "utils/varlena.h"

#include "lookup_function/build/lost_schema.h"
#include "pg/base/role.h"

typedef struct CutPath
{
	const char *lost;	   /* the first schema that is gone, or NULL */
	StringInfoData before; /* the path up to that schema */
	bool catalog_is_later; /* the path names pg_catalog after it */
} CutPath;

static CutPath
cut_path(const char *path)
{
	CutPath cut = {0};
	List *names = NIL;
	ListCell *cell;

	initStringInfo(&cut.before);
	/* Bad syntax is left to the setting. */
	(void) SplitIdentifierString(pstrdup(path), ',', &names);
	foreach (cell, names)
	{
		const char *name = lfirst(cell);
		Oid schema = get_namespace_oid(name, true);

		if (cut.lost == NULL && !OidIsValid(schema))
			cut.lost = name;
		else if (cut.lost == NULL || schema == PG_CATALOG_NAMESPACE)
		{
			appendStringInfo(&cut.before, "%s%s", cut.before.len > 0 ? ", " : "", quote_identifier(name));
			cut.catalog_is_later |= cut.lost != NULL;
		}
	}
	return cut;
}

static void
refuse(const CutPath *cut)
{
	ereport(ERROR, errcode(ERRCODE_UNDEFINED_SCHEMA),
			errmsg("schema \"%s\" in the search path of the lookup function does not exist", cut->lost),
			errdetail("The function's query has a name that could have meant an object in that schema."),
			errhint("Set search_path, and give detmphf_refresh_function the query as its second argument."));
}

/*
 * The query's analyzed statements.  Blames the lost schema for an unknown name,
 * and for any fault of analysis if the query is known to be valid otherwise.
 */
static List *
analyze(const char *query, const CutPath *cut, bool known_valid)
{
	MemoryContext caller = CurrentMemoryContext;
	SPIPlanPtr volatile plan = NULL;

	PG_TRY();
	{
		plan = SPI_prepare(query, 0, NULL);
	}
	PG_CATCH();
	{
		int code = geterrcode();

		if (code != ERRCODE_UNDEFINED_TABLE && code != ERRCODE_UNDEFINED_FUNCTION &&
			code != ERRCODE_UNDEFINED_OBJECT &&
			!(known_valid && ERRCODE_TO_CATEGORY(code) == ERRCODE_SYNTAX_ERROR_OR_ACCESS_RULE_VIOLATION))
			PG_RE_THROW();
		MemoryContextSwitchTo(caller);
		FlushErrorState();
		refuse(cut);
	}
	PG_END_TRY();
	if (plan == NULL)
		elog(ERROR, "could not prepare the query: %s", SPI_result_code_string(SPI_result));
	return SPI_plan_get_plan_sources(plan);
}

/* Does this node of a syntax tree look up a function or an operator in the path? */
static bool
calls_unqualified(const Node *node)
{
	switch (nodeTag(node))
	{
		case T_FuncCall:
			return list_length(((const FuncCall *) node)->funcname) == 1;
		case T_A_Expr:
			return list_length(((const A_Expr *) node)->name) == 1;
		case T_SortBy:
			return list_length(((const SortBy *) node)->useOp) == 1;
		case T_SubLink:
			return ((const SubLink *) node)->testexpr != NULL &&
				   list_length(((const SubLink *) node)->operName) <= 1;
		case T_CaseExpr:
			return ((const CaseExpr *) node)->arg != NULL;
		case T_JoinExpr:
			return ((const JoinExpr *) node)->isNatural || ((const JoinExpr *) node)->usingClause != NIL;
		default:
			return false;
	}
}

/* The schema in which the path finds this node, if it is the unqualified name of a relation or a type. */
static Oid
schema_found(const Node *node)
{
	if (IsA(node, RangeVar) && ((const RangeVar *) node)->schemaname == NULL)
		return get_rel_namespace(RelnameGetRelid(((const RangeVar *) node)->relname));
	if (!IsA(node, TypeName) || list_length(((const TypeName *) node)->names) != 1)
		return InvalidOid;

	Oid type = TypenameGetTypid(strVal(linitial(((const TypeName *) node)->names)));
	HeapTuple row = SearchSysCache1(TYPEOID, ObjectIdGetDatum(type));

	if (!HeapTupleIsValid(row))
		return InvalidOid;

	Oid schema = ((Form_pg_type) GETSTRUCT(row))->typnamespace;

	ReleaseSysCache(row);
	return schema;
}

/* Does a name lead to pg_temp, which is always last, or can one lead to a pg_catalog that comes later? */
static bool
reaches_uncut_schema(Node *node, void *argument)
{
	const CutPath *cut = argument;

	if (node == NULL)
		return false;

	Oid schema = schema_found(node);

	if (isTempNamespace(schema) ||
		(cut->catalog_is_later && (schema == PG_CATALOG_NAMESPACE || calls_unqualified(node))))
		return true;
	return raw_expression_tree_walker(node, reaches_uncut_schema, argument);
}

void
lost_schema_check(const char *path, const char *query)
{
	CutPath cut = cut_path(path);

	if (cut.lost == NULL)
		return;

	List *statements = analyze(query, &cut, false);
	CachedPlanSource *whole = list_length(statements) == 1 ? linitial(statements) : NULL;

	/* The caller refuses anything but one SELECT. */
	if (whole == NULL || !IsA(whole->raw_parse_tree->stmt, SelectStmt))
		return;
	if (reaches_uncut_schema(whole->raw_parse_tree->stmt, &cut))
		refuse(&cut);

	SavedRole saved = role_enter(GetUserId(), cut.before.data);
	CachedPlanSource *shortened = linitial(analyze(query, &cut, true));

	role_leave(saved);
	if (!equal(whole->query_list, shortened->query_list))
		refuse(&cut);
}
