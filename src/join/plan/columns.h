/*
 * Finding a column among others, while plans are being made.
 */
#ifndef DETMPHF_JOIN_PLAN_COLUMNS_H
#define DETMPHF_JOIN_PLAN_COLUMNS_H

#include "nodes/makefuncs.h"
#include "nodes/pathnodes.h"

/* From PostgreSQL 16 on, equal() would tell a column above an outer join from the same one below it. */
static inline bool
is_same_column(const Node *a, const Node *b)
{
	if (IsA(a, Var) && IsA(b, Var))
		return ((const Var *) a)->varno == ((const Var *) b)->varno &&
			   ((const Var *) a)->varattno == ((const Var *) b)->varattno;
	return IsA(a, PlaceHolderVar) && IsA(b, PlaceHolderVar) &&
		   ((const PlaceHolderVar *) a)->phid == ((const PlaceHolderVar *) b)->phid;
}

/* In a list of expressions or of target entries.  Counts from 0, and gives -1 if the column is not there. */
static inline int32
column_position(const List *columns, const Node *wanted)
{
	ListCell *cell;

	foreach (cell, columns)
	{
		const Node *column = lfirst(cell);

		if (is_same_column(IsA(column, TargetEntry) ? (Node *) ((TargetEntry *) column)->expr : column,
						   wanted))
			return foreach_current_index(cell);
	}
	return -1;
}

static inline List *
columns_as_target_list(const List *columns)
{
	List *entries = NIL;
	ListCell *cell;

	foreach (cell, columns)
		entries =
			lappend(entries, makeTargetEntry(copyObject(lfirst(cell)),
											 (AttrNumber) (foreach_current_index(cell) + 1), NULL, false));
	return entries;
}

/* Looks through the relabelling of a domain or of a type with the same bytes.  NULL if that is no column. */
static inline Var *
as_plain_column(Node *expression)
{
	while (IsA(expression, RelabelType))
		expression = (Node *) ((RelabelType *) expression)->arg;
	return IsA(expression, Var) && ((Var *) expression)->varattno > 0 ? (Var *) expression : NULL;
}

#endif
