/*
 * Walks types through the catalog caches.  Since nothing is locked, a type may
 * be dropped during a walk, and is then skipped.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/transam.h"
#include "catalog/pg_class.h"
#include "catalog/pg_constraint.h"
#include "miscadmin.h"
#include "utils/catcache.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "lookup_function/definition/catalog.h"
#include "lookup_function/types/type_walk.h"
#include "pg/types/object_name.h"

/* Dropped columns count too. */
static int32
column_count(Oid relation)
{
	HeapTuple class = SearchSysCache1(RELOID, ObjectIdGetDatum(relation));

	if (!HeapTupleIsValid(class))
		return 0;

	int32 count = ((Form_pg_class) GETSTRUCT(class))->relnatts;

	ReleaseSysCache(class);
	return count;
}

typedef struct Walk
{
	TypeVisitor visit;
	void *argument;
	List *rows; /* the row types seen, since a few that are nested can make billions of paths */
} Walk;

/* Visits a type before its parts, and each row type once.  True as soon as a visit ends the walk. */
static bool
walk(Oid type, Walk *state)
{
	CHECK_FOR_INTERRUPTS();
	if (list_member_oid(state->rows, type))
		return false;

	HeapTuple tuple = OidIsValid(type) ? SearchSysCacheCopy1(TYPEOID, ObjectIdGetDatum(type)) : NULL;

	if (!HeapTupleIsValid(tuple))
		return false;
	check_stack_depth();

	bool ended = state->visit(tuple, state->argument);
	FormData_pg_type form = *(Form_pg_type) GETSTRUCT(tuple);

	heap_freetuple(tuple);
	if (ended)
		return true;
	switch (form.typtype)
	{
		case TYPTYPE_DOMAIN:
			return walk(form.typbasetype, state);
		case TYPTYPE_RANGE:
			return walk(get_range_subtype(type), state);
		case TYPTYPE_MULTIRANGE:
			return walk(get_multirange_range(type), state);
		case TYPTYPE_COMPOSITE:
			state->rows = lappend_oid(state->rows, type);
			for (int32 i = 1, count = column_count(form.typrelid); i <= count; i++)
			{
				if (walk(get_atttype(form.typrelid, (AttrNumber) i), state))
					return true;
			}
			return false;
		default:
			return IsTrueArrayType(&form) && walk(form.typelem, state);
	}
}

bool
type_walk(const List *types, TypeVisitor visit, void *argument)
{
	Walk state = {visit, argument, NIL};
	bool ended = false;

	for (int32 i = 0; i < list_length(types) && !ended; i++)
		ended = walk(list_nth_oid(types, i), &state);
	list_free(state.rows);
	return ended;
}

static bool
is_row(HeapTuple type, void *argument)
{
	return ((Form_pg_type) GETSTRUCT(type))->typtype == TYPTYPE_COMPOSITE;
}

bool
type_walk_finds_row(const List *types)
{
	return type_walk(types, is_row, NULL);
}

static bool
is_stored_as_name(HeapTuple type, void *argument)
{
	return object_name_is_for_type(((Form_pg_type) GETSTRUCT(type))->oid);
}

bool
type_walk_finds_object_name(const List *types)
{
	return type_walk(types, is_stored_as_name, NULL);
}

static bool
is_written_since(HeapTuple row, CommandId since)
{
	CommandId command = catalog_writing_command(row);

	return command != InvalidCommandId && command >= since;
}

/* Releases the list. */
static bool
any_written_since(CatCList *rows, CommandId since)
{
	bool written = false;

	for (int32 i = 0; i < rows->n_members && !written; i++)
		written = is_written_since(&rows->members[i]->tuple, since);
	ReleaseSysCacheList(rows);
	return written;
}

static bool
has_constraint_written_since(Oid domain, CommandId since)
{
	List *rows =
		catalog_rows(ConstraintRelationId, ConstraintTypidIndexId, Anum_pg_constraint_contypid, domain, NULL);
	ListCell *cell;

	foreach (cell, rows)
	{
		if (is_written_since(lfirst(cell), since))
			return true;
	}
	return false;
}

/*
 * Looks at the type's own row, and at those of its constraints, labels or fields, but
 * not at the types within it.
 */
static bool
is_type_written_since(HeapTuple type, void *argument)
{
	Form_pg_type form = (Form_pg_type) GETSTRUCT(type);
	CommandId since = *(CommandId *) argument;

	if (form->oid < FirstNormalObjectId)
		return false;
	if (is_written_since(type, since))
		return true;
	switch (form->typtype)
	{
		case TYPTYPE_DOMAIN:
			return has_constraint_written_since(form->oid, since);
		case TYPTYPE_ENUM:
			return any_written_since(SearchSysCacheList1(ENUMTYPOIDNAME, ObjectIdGetDatum(form->oid)), since);
		case TYPTYPE_COMPOSITE:
			return any_written_since(SearchSysCacheList1(ATTNUM, ObjectIdGetDatum(form->typrelid)), since);
		default:
			return false;
	}
}

bool
type_walk_finds_write(const List *types, CommandId since)
{
	return type_walk(types, is_type_written_since, &since);
}
