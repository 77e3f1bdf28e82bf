/*
 * Looks at how the direct dependents of a function use its result.
 *
 * (f(k)).name is the same whatever happens to the other fields, and PostgreSQL
 * guards the field that it names.  But f(k) IS NOT NULL turns false when a null
 * field is added, and a comparison of rows can turn when one is dropped.  Telling
 * the two apart spares most dependents the locks and scans of a refresh.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/pg_attrdef.h"
#include "catalog/pg_class.h"
#include "catalog/pg_constraint.h"
#include "catalog/pg_index.h"
#include "catalog/pg_operator.h"
#include "catalog/pg_partitioned_table.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_rewrite.h"
#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/rel.h"

#include "lookup_function/ddl/whole_rows.h"
#include "lookup_function/definition/catalog.h"
#include "lookup_function/types/type_walk.h"

/* Where the expressions of a dependent are kept. */
typedef struct ExpressionColumn
{
	Oid dependent_class;
	Oid catalog;
	Oid index;
	AttrNumber key;
	AttrNumber expression;
} ExpressionColumn;

static const ExpressionColumn expression_columns[] = {
	{AttrDefaultRelationId, AttrDefaultRelationId, AttrDefaultOidIndexId, Anum_pg_attrdef_oid,
	 Anum_pg_attrdef_adbin},
	{ConstraintRelationId, ConstraintRelationId, ConstraintOidIndexId, Anum_pg_constraint_oid,
	 Anum_pg_constraint_conbin},
	{ProcedureRelationId, ProcedureRelationId, ProcedureOidIndexId, Anum_pg_proc_oid,
	 Anum_pg_proc_prosqlbody},
	{ProcedureRelationId, ProcedureRelationId, ProcedureOidIndexId, Anum_pg_proc_oid,
	 Anum_pg_proc_proargdefaults},
	{RelationRelationId, IndexRelationId, IndexRelidIndexId, Anum_pg_index_indexrelid,
	 Anum_pg_index_indexprs},
	{RelationRelationId, IndexRelationId, IndexRelidIndexId, Anum_pg_index_indexrelid, Anum_pg_index_indpred},
	{RelationRelationId, PartitionedRelationId, PartitionedRelidIndexId, Anum_pg_partitioned_table_partrelid,
	 Anum_pg_partitioned_table_partexprs},

	/* PostgreSQL 14 records a generation expression under its column. */
	{RelationRelationId, AttrDefaultRelationId, AttrDefaultIndexId, Anum_pg_attrdef_adrelid,
	 Anum_pg_attrdef_adbin},
	{RewriteRelationId, RewriteRelationId, RewriteOidIndexId, Anum_pg_rewrite_oid, Anum_pg_rewrite_ev_action},
};

/* The expression from which a chain of fields and subscripts selects.  Adds the subscripts to the list. */
static Node *
selected_from(Node *node, List **subscripts)
{
	for (;;)
	{
		if (IsA(node, FieldSelect))
			node = (Node *) ((FieldSelect *) node)->arg;
		else if (IsA(node, SubscriptingRef) && ((SubscriptingRef *) node)->refassgnexpr == NULL)
		{
			SubscriptingRef *reference = (SubscriptingRef *) node;

			*subscripts =
				lappend(lappend(*subscripts, reference->refupperindexpr), reference->reflowerindexpr);
			node = (Node *) reference->refexpr;
		}
		else
			return node;
	}
}

static bool
is_call_of(const Node *node, Oid function)
{
	return IsA(node, FuncExpr) && ((const FuncExpr *) node)->funcid == function;
}

static bool
uses_whole_row(Node *node, void *function)
{
	List *subscripts = NIL;

	if (node == NULL)
		return false;
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, uses_whole_row, function, 0);

	Node *base = selected_from(node, &subscripts);

	if (!is_call_of(base, *(Oid *) function))
		return expression_tree_walker(node, uses_whole_row, function);
	return base == node || type_walk_finds_row(list_make1_oid(exprType(node))) ||
		   uses_whole_row((Node *) subscripts, function) ||
		   uses_whole_row((Node *) ((FuncExpr *) base)->args, function);
}

static bool
column_uses_whole_row(const ExpressionColumn *column, Oid dependent, Oid function)
{
	List *rows = catalog_rows(column->catalog, column->index, column->key, dependent, NULL);
	Relation catalog = table_open(column->catalog, AccessShareLock);
	bool used = false;
	ListCell *cell;

	foreach (cell, rows)
	{
		bool is_null;
		Datum stored =
			heap_getattr((HeapTuple) lfirst(cell), column->expression, RelationGetDescr(catalog), &is_null);

		if (is_null)
			continue;

		Node *expression = stringToNode(TextDatumGetCString(stored));

		/* PostgreSQL adds and drops the fields of a column that holds the result as it is. */
		if (column->catalog == AttrDefaultRelationId && is_call_of(expression, function))
			expression = (Node *) ((FuncExpr *) expression)->args;
		used |= uses_whole_row(expression, &function);
	}
	table_close(catalog, AccessShareLock);
	return used;
}

bool
whole_rows_are_used(Oid function)
{
	List *dependents = catalog_dependents(ProcedureRelationId, function);
	ListCell *cell;

	foreach (cell, dependents)
	{
		Form_pg_depend dependent = (Form_pg_depend) GETSTRUCT((HeapTuple) lfirst(cell));

		/* An expression names the operator, and hides the call. */
		if (dependent->classid == OperatorRelationId)
			return true;
		for (size_t i = 0; i < lengthof(expression_columns); i++)
		{
			if (expression_columns[i].dependent_class == dependent->classid &&
				column_uses_whole_row(&expression_columns[i], dependent->objid, function))
				return true;
		}
	}
	return false;
}
