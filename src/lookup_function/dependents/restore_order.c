/*
 * Searches through all that a restore must create before an object.
 *
 * A function that returns a table's row must be created after the table.  A
 * generated column that calls it must be created with the table.  PostgreSQL
 * accepts both together, and pg_dump then writes a script that restores the
 * column empty.  It does the same if the function needs a primary key, which
 * comes after the rows; a query needs one if it groups by it.
 *
 * pg_dump can postpone a CHECK, a default and the query of a plain view, so the
 * search leaves those out.  It cannot postpone the query of a materialized view.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/transam.h"
#include "catalog/objectaddress.h"
#include "catalog/pg_attrdef.h"
#include "catalog/pg_class.h"
#include "catalog/pg_constraint.h"
#include "catalog/pg_operator.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_rewrite.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "utils/hsearch.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "lookup_function/definition/catalog.h"
#include "lookup_function/dependents/restore_order.h"
#include "lookup_function/types/change.h"

#define CURE "Return the fields with the option keys=N, or as a composite type of their own."

typedef struct Search
{
	ObjectAddress start;
	bool refusing;
	HTAB *visited; /* of ObjectAddress, with trail_state for the part */
	bool reached_constraint;
} Search;

/* What the search has passed on its way. */
typedef struct Trail
{
	bool has_new_dependency;
	Oid lookup_function;			/* the first, or InvalidOid */
	ObjectAddress generated_column; /* the first, if classId is valid */
} Trail;

static void visit(Search *search, Oid class, Oid object, Trail trail);

/* An object is visited once in each state, since only some of the ways to it may be at fault. */
static int32
trail_state(const Trail *trail)
{
	return trail->has_new_dependency + 2 * OidIsValid(trail->lookup_function) +
		   4 * OidIsValid(trail->generated_column.classId);
}

/* Returns whether the column is generated, and notes it if so.  Its table may have been dropped. */
static bool
pass_column(Trail *trail, Oid table, AttrNumber column)
{
	HeapTuple tuple = SearchSysCacheCopyAttNum(table, column);

	if (!HeapTupleIsValid(tuple) || ((Form_pg_attribute) GETSTRUCT(tuple))->attgenerated == '\0')
		return false;
	if (!OidIsValid(trail->generated_column.classId))
		ObjectAddressSubSet(trail->generated_column, RelationRelationId, table, column);
	return true;
}

/* Visits what an object refers to, but for the relation that it is, or is a part of. */
static void
visit_references(Search *search, Oid class, Oid object, Oid relation, Trail trail)
{
	List *rows = catalog_references(class, object);
	ListCell *cell;

	foreach (cell, rows)
	{
		Form_pg_depend row = (Form_pg_depend) GETSTRUCT((HeapTuple) lfirst(cell));
		Trail longer = trail;

		if (row->refclassid == RelationRelationId && row->refobjid == relation)
			continue;

		/* PostgreSQL 14 records a generation expression under its column. */
		if (row->objsubid != 0 && row->refclassid != TypeRelationId)
			(void) pass_column(&longer, relation, (AttrNumber) row->objsubid);
		longer.has_new_dependency |= catalog_writing_command(lfirst(cell)) != InvalidCommandId;
		visit(search, row->refclassid, row->refobjid, longer);
	}
}

/* Visits its columns' types, its parents, its generation expressions and a materialized view's query. */
static void
visit_relation(Search *search, Oid relation, Trail trail)
{
	List *expressions =
		catalog_rows(AttrDefaultRelationId, AttrDefaultIndexId, Anum_pg_attrdef_adrelid, relation, NULL);
	List *rules = get_rel_relkind(relation) == RELKIND_MATVIEW
					  ? catalog_rows(RewriteRelationId, RewriteRelRulenameIndexId, Anum_pg_rewrite_ev_class,
									 relation, NULL)
					  : NIL;
	ListCell *cell;

	visit_references(search, RelationRelationId, relation, relation, trail);
	foreach (cell, expressions)
	{
		Form_pg_attrdef expression = (Form_pg_attrdef) GETSTRUCT((HeapTuple) lfirst(cell));
		Trail longer = trail;

		if (pass_column(&longer, relation, expression->adnum))
			visit_references(search, AttrDefaultRelationId, expression->oid, relation, longer);
	}
	foreach (cell, rules)
		visit_references(search, RewriteRelationId,
						 ((Form_pg_rewrite) GETSTRUCT((HeapTuple) lfirst(cell)))->oid, relation, trail);
}

/* Fails if the trail has led from a generated column to something that cannot come before it. */
static void
refuse_if_out_of_order(const Search *search, const ObjectAddress *reached, const Trail *trail)
{
	if (!search->refusing || !trail->has_new_dependency || !OidIsValid(trail->lookup_function) ||
		!OidIsValid(trail->generated_column.classId))
		return;
	if (reached->classId == search->start.classId && reached->objectId == search->start.objectId)
		change_refuse(trail->lookup_function,
					  psprintf("It needs the row type of a table that needs it for generated %s, so a dump "
							   "could not be restored.",
							   getObjectDescription(&trail->generated_column, false)),
					  CURE);
	if (reached->classId == ConstraintRelationId)
		change_refuse(
			trail->lookup_function,
			psprintf("One of its types needs %s, which a restore creates too late for generated %s.",
					 getObjectDescription(reached, false),
					 getObjectDescription(&trail->generated_column, false)),
			CURE);
}

/* Visits an object and all that it needs.  Built-in objects are there before any restore. */
static void
visit(Search *search, Oid class, Oid object, Trail trail)
{
	bool visited;

	check_stack_depth();
	CHECK_FOR_INTERRUPTS();
	if (object < FirstNormalObjectId)
		return;
	refuse_if_out_of_order(search, &(ObjectAddress){class, object, 0}, &trail);
	hash_search(search->visited, &(ObjectAddress){class, object, trail_state(&trail)}, HASH_ENTER, &visited);
	if (visited)
		return;

	switch (class)
	{
		case RelationRelationId:
			visit_relation(search, object, trail);
			break;
		case TypeRelationId:
			visit(search, RelationRelationId, get_typ_typrelid(object), trail);
			visit_references(search, class, object, InvalidOid, trail);
			break;
		case ProcedureRelationId:
			if (!OidIsValid(trail.lookup_function) && declaration_read(object, NULL) != NULL)
				trail.lookup_function = object;
			visit_references(search, class, object, InvalidOid, trail);
			break;
		case OperatorRelationId:
			visit_references(search, class, object, InvalidOid, trail);
			break;
		case ConstraintRelationId:
			search->reached_constraint = true;
			break;
		default:
			break;
	}
}

/* Returns whether the object needs a constraint. */
static bool
search_from(Oid class, Oid object, bool refusing)
{
	HASHCTL control = {
		.keysize = sizeof(ObjectAddress), .entrysize = sizeof(ObjectAddress), .hcxt = CurrentMemoryContext};
	Search search = {
		.start = {class, object, 0},
		.refusing = refusing,
		.visited = hash_create("detmphf needed objects", 16, &control, HASH_ELEM | HASH_BLOBS | HASH_CONTEXT),
	};

	visit(&search, class, object, (Trail){0});
	hash_destroy(search.visited);
	return search.reached_constraint;
}

void
restore_order_check(Oid class, Oid object)
{
	(void) search_from(class, object, true);
}

bool
restore_order_is_late(Oid class, Oid object)
{
	char kind = class == RelationRelationId ? get_rel_relkind(object) : '\0';

	return kind == RELKIND_INDEX || kind == RELKIND_PARTITIONED_INDEX || search_from(class, object, false);
}
