/*
 * Calls with a quoted literal that 0.1.0 parsed, and that now mean another overload.
 *
 * PostgreSQL attaches a child only if its constraints and generation expressions
 * equal the parent's.  So a stored call with a literal key is given the form that
 * its text has now, just as a dump and restore would.  The planner makes the
 * same of both forms, so no result changes.
 *
 * The type that the overloads take has no collation, so the parser now discards
 * a COLLATE clause on the key.  Where the call's result took its collation from
 * that clause, the new form could change results.  Such a call stays as it is,
 * and the update warns of it.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/dependency.h"
#include "catalog/indexing.h"
#include "catalog/pg_attrdef.h"
#include "catalog/pg_constraint.h"
#include "catalog/pg_depend.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "storage/lmgr.h"
#include "utils/builtins.h"
#include "utils/inval.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "lookup_function/definition/catalog.h"

#define KEY_ARGUMENT 1

PG_FUNCTION_INFO_V1(detmphf_retype_literal_keys);
PG_FUNCTION_INFO_V1(detmphf_has_collated_key);
PG_FUNCTION_INFO_V1(detmphf_warn_of_collated_key);
PG_FUNCTION_INFO_V1(detmphf_warn_of_literal_name);

typedef struct Retyping
{
	Oid original; /* takes "any" */
	Oid overload;
	Oid untyped; /* what that takes instead */
	bool changed;
} Retyping;

/* A catalog that holds expressions of tables.  Its first column is its OID. */
typedef struct ExpressionCatalog
{
	Oid oid;
	Oid index;
	AttrNumber table_column;
	AttrNumber expression_column;
} ExpressionCatalog;

static const ExpressionCatalog constraints = {ConstraintRelationId, ConstraintOidIndexId,
											  Anum_pg_constraint_conrelid, Anum_pg_constraint_conbin};
static const ExpressionCatalog defaults = {AttrDefaultRelationId, AttrDefaultOidIndexId,
										   Anum_pg_attrdef_adrelid, Anum_pg_attrdef_adbin};

/* Where the node holds its key, if it is a call of the function and the key has no type.  Otherwise NULL. */
static Expr **
untyped_key_of(Node *node, Oid function)
{
	ListCell *cell;

	if (node == NULL || !IsA(node, FuncExpr) || ((FuncExpr *) node)->funcid != function)
		return NULL;
	foreach (cell, ((FuncExpr *) node)->args)
	{
		NamedArgExpr *named = IsA(lfirst(cell), NamedArgExpr) ? lfirst(cell) : NULL;

		if ((named != NULL ? named->argnumber : foreach_current_index(cell)) == KEY_ARGUMENT &&
			exprType(lfirst(cell)) == UNKNOWNOID)
			return named != NULL ? &named->arg : (Expr **) &lfirst(cell);
	}
	return NULL;
}

/* Gives the call the form that the parser now would, unless that could change a result. */
static void
retype_call(FuncExpr *call, Expr **key, Retyping *retyping)
{
	Expr *bare = *key;

	while (IsA(bare, CollateExpr))
		bare = ((CollateExpr *) bare)->arg;
	if (!IsA(bare, Const) || (bare != *key && OidIsValid(call->funccollid)))
		return;

	/* If the result has no collation, neither has a fallback, so only the key gave the call one. */
	if (bare != *key)
		call->inputcollid = InvalidOid;

	const Const *literal = (Const *) bare;
	Datum value = literal->constisnull ? 0 : CStringGetTextDatum(DatumGetCString(literal->constvalue));

	*key = (Expr *) makeConst(retyping->untyped, -1, InvalidOid, -1, value, literal->constisnull, false);
	call->funcid = retyping->overload;
	retyping->changed = true;
}

/* Changes the tree in place, and visits all of it. */
static bool
retype_calls(Node *node, void *argument)
{
	Retyping *retyping = argument;
	Expr **key = untyped_key_of(node, retyping->original);

	if (key != NULL)
		retype_call((FuncExpr *) node, key, retyping);
	return expression_tree_walker(node, retype_calls, argument);
}

/* Returns the row with its calls retyped, and sets its table.  NULL if it is gone or needs no change. */
static HeapTuple
retyped_row(const ExpressionCatalog *catalog, TupleDesc columns, Oid object, Retyping retyping, Oid *table)
{
	List *rows = catalog_rows(catalog->oid, catalog->index, 1, object, NULL);
	HeapTuple row = rows != NIL ? linitial(rows) : NULL;
	bool is_null;

	if (row == NULL)
		return NULL;
	*table = DatumGetObjectId(heap_getattr(row, catalog->table_column, columns, &is_null));

	int column = catalog->expression_column;
	Datum tree = heap_getattr(row, column, columns, &is_null);

	/* The constraint of a domain is never compared with another. */
	if (is_null || !OidIsValid(*table))
		return NULL;

	Node *expression = stringToNode(TextDatumGetCString(tree));

	(void) retype_calls(expression, &retyping);
	if (!retyping.changed)
		return NULL;
	tree = CStringGetTextDatum(nodeToString(expression));
	return heap_modify_tuple_by_cols(row, columns, 1, &column, &tree, &is_null);
}

/* Locks the table only if the expression changes.  The dependent then needs the overload as well. */
static void
retype_object(const ExpressionCatalog *catalog, Oid object, const Retyping *retyping,
			  Form_pg_depend dependency)
{
	Relation relation = table_open(catalog->oid, RowExclusiveLock);
	Oid table;
	HeapTuple row = retyped_row(catalog, RelationGetDescr(relation), object, *retyping, &table);

	/* The lock keeps out other DDL, which may have changed the row meanwhile. */
	if (row != NULL)
	{
		LockRelationOid(table, ShareUpdateExclusiveLock);
		row = retyped_row(catalog, RelationGetDescr(relation), object, *retyping, &table);
	}
	if (row != NULL)
	{
		CatalogTupleUpdate(relation, &row->t_self, row);
		recordDependencyOn(&(ObjectAddress){dependency->classid, dependency->objid, dependency->objsubid},
						   &(ObjectAddress){ProcedureRelationId, retyping->overload, 0}, DEPENDENCY_NORMAL);
		CacheInvalidateRelcacheByRelid(table);
		CommandCounterIncrement();
	}
	table_close(relation, RowExclusiveLock);
}

/* PostgreSQL 14 records what a generation expression needs under its column. */
static void
retype_column(const Retyping *retyping, Form_pg_depend dependency)
{
	List *rows = catalog_rows(AttrDefaultRelationId, AttrDefaultIndexId, Anum_pg_attrdef_adrelid,
							  dependency->objid, NULL);
	ListCell *cell;

	foreach (cell, rows)
	{
		Form_pg_attrdef form = (Form_pg_attrdef) GETSTRUCT((HeapTuple) lfirst(cell));

		if (form->adnum == dependency->objsubid)
			retype_object(&defaults, form->oid, retyping, dependency);
	}
}

/* Moves calls from a function to its overload, in the constraints, defaults and generated columns of tables.
 */
Datum
detmphf_retype_literal_keys(PG_FUNCTION_ARGS)
{
	Retyping retyping = {.original = PG_GETARG_OID(0), .overload = PG_GETARG_OID(1)};
	List *rows = catalog_dependents(ProcedureRelationId, retyping.original);
	ListCell *cell;
	Oid *types;
	int count;

	(void) get_func_signature(retyping.overload, &types, &count);
	retyping.untyped = types[KEY_ARGUMENT];
	foreach (cell, rows)
	{
		Form_pg_depend dependency = (Form_pg_depend) GETSTRUCT((HeapTuple) lfirst(cell));

		if (dependency->classid == ConstraintRelationId)
			retype_object(&constraints, dependency->objid, &retyping, dependency);
		else if (dependency->classid == AttrDefaultRelationId)
			retype_object(&defaults, dependency->objid, &retyping, dependency);
		else if (dependency->classid == RelationRelationId && dependency->objsubid > 0)
			retype_column(&retyping, dependency);
	}
	PG_RETURN_VOID();
}

static bool
find_collated_key(Node *node, void *function)
{
	Expr **key = untyped_key_of(node, *(Oid *) function);

	return (key != NULL && IsA(*key, CollateExpr)) ||
		   expression_tree_walker(node, find_collated_key, function);
}

/* Whether a stored expression calls the function on a key that has a COLLATE clause and no type. */
Datum
detmphf_has_collated_key(PG_FUNCTION_ARGS)
{
	Oid function = PG_GETARG_OID(1);

	PG_RETURN_BOOL(find_collated_key(stringToNode(text_to_cstring(PG_GETARG_TEXT_PP(0))), &function));
}

Datum
detmphf_warn_of_collated_key(PG_FUNCTION_ARGS)
{
	ereport(
		WARNING, errmsg("%s has a literal key with a COLLATE clause", text_to_cstring(PG_GETARG_TEXT_PP(0))),
		errdetail("It keeps working.  But the same text now loses that clause, so it does not match in a new "
				  "partition or child table, and may compare under another collation after a restore."),
		errhint("Create it again with the literal cast to the key type, as in 'key'::text COLLATE \"C\"."));
	PG_RETURN_VOID();
}

/* The stored call keeps its meaning, but the script that made it may not. */
Datum
detmphf_warn_of_literal_name(PG_FUNCTION_ARGS)
{
	ereport(WARNING,
			errmsg("%s names a lookup function in a call of detmphf_refresh_function",
				   text_to_cstring(PG_GETARG_TEXT_PP(0))),
			errdetail(
				"It keeps working.  But if it is created again from a quoted name without a cast, that name "
				"is looked up at each call."),
			errhint("In the script that creates it, cast the name to regprocedure."));
	PG_RETURN_VOID();
}
