/*
 * A function that returns a table's row must be created after the table.  A
 * generated column that calls it must be created with the table.  PostgreSQL
 * accepts both together, and pg_dump then writes a script that restores the
 * column empty.  It can postpone a CHECK or a default, so those do no harm.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/dependency.h"
#include "catalog/pg_attrdef.h"
#include "catalog/pg_class.h"
#include "catalog/pg_operator.h"
#include "catalog/pg_proc.h"
#include "miscadmin.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "lookup_function/ddl/cycles.h"
#include "lookup_function/definition/catalog.h"
#include "lookup_function/types/type_walk.h"

/* A search from a function through all that a restore must create after it. */
typedef struct Search
{
	Oid function;
	ObjectAddresses *visited;
} Search;

/* What the search has passed on its way. */
typedef struct Trail
{
	bool has_new_dependency;
	ObjectAddress generated_column; /* the first, if classId is valid */
} Trail;

static void visit(const Search *search, Oid class, Oid object, Trail trail);

/* Unlike get_attgenerated, this copes with a table that has just been dropped. */
static bool
is_generated(Oid table, AttrNumber column)
{
	HeapTuple tuple = SearchSysCacheCopyAttNum(table, column);

	return HeapTupleIsValid(tuple) && ((Form_pg_attribute) GETSTRUCT(tuple))->attgenerated != '\0';
}

static void
visit_if_generated(const Search *search, Oid table, AttrNumber column, Trail trail)
{
	if (!is_generated(table, column))
		return;
	if (!OidIsValid(trail.generated_column.classId))
		ObjectAddressSubSet(trail.generated_column, RelationRelationId, table, column);
	visit(search, TypeRelationId, get_rel_type_id(table), trail);
}

static void
visit_dependent(const Search *search, Form_pg_depend row, Trail trail)
{
	if (row->classid == ProcedureRelationId || row->classid == OperatorRelationId ||
		row->classid == TypeRelationId)
		visit(search, row->classid, row->objid, trail);
	else if (row->classid == RelationRelationId && row->objsubid != 0)
	{
		/* PostgreSQL 14 records a generation expression under its column. */
		if (row->refclassid != TypeRelationId)
			visit_if_generated(search, row->objid, (AttrNumber) row->objsubid, trail);
		else
			visit(search, TypeRelationId, get_rel_type_id(row->objid), trail);
	}
	else if (row->classid == AttrDefaultRelationId)
	{
		List *rows =
			catalog_rows(AttrDefaultRelationId, AttrDefaultOidIndexId, Anum_pg_attrdef_oid, row->objid, NULL);
		Form_pg_attrdef expression =
			rows != NIL ? (Form_pg_attrdef) GETSTRUCT((HeapTuple) linitial(rows)) : NULL;

		if (expression != NULL)
			visit_if_generated(search, expression->adrelid, expression->adnum, trail);
	}
}

static void
visit(const Search *search, Oid class, Oid object, Trail trail)
{
	ObjectAddress address = {class, object, 0};
	ListCell *cell;

	check_stack_depth();
	CHECK_FOR_INTERRUPTS();
	if (class == ProcedureRelationId && object == search->function && trail.has_new_dependency &&
		OidIsValid(trail.generated_column.classId))
		change_refuse(search->function,
					  psprintf("It needs the row type of a table that needs it for generated %s, so a dump "
							   "could not be restored.",
							   getObjectDescription(&trail.generated_column, false)),
					  "Return the fields with the option keys=N, or as a composite type of their own.");
	if (object_address_present(&address, search->visited))
		return;
	add_exact_object_address(&address, search->visited);

	List *rows = catalog_dependents(class, object);

	foreach (cell, rows)
	{
		Trail longer = trail;

		longer.has_new_dependency |= catalog_writing_command(lfirst(cell)) != InvalidCommandId;
		visit_dependent(search, (Form_pg_depend) GETSTRUCT((HeapTuple) lfirst(cell)), longer);
	}
}

static bool
has_generated_column(HeapTuple type, void *argument)
{
	Oid table = ((Form_pg_type) GETSTRUCT(type))->typrelid;
	List *rows = OidIsValid(table) ? catalog_rows(AttrDefaultRelationId, AttrDefaultIndexId,
												  Anum_pg_attrdef_adrelid, table, NULL)
								   : NIL;
	ListCell *cell;

	foreach (cell, rows)
	{
		if (is_generated(table, ((Form_pg_attrdef) GETSTRUCT((HeapTuple) lfirst(cell)))->adnum))
			return true;
	}
	return false;
}

void
cycles_refuse(const Declaration *declaration)
{
	if (!type_walk(declaration->types, has_generated_column, NULL))
		return;

	Search search = {declaration->function, new_object_addresses()};

	visit(&search, ProcedureRelationId, declaration->function, (Trail){0});
	free_object_addresses(search.visited);
}
