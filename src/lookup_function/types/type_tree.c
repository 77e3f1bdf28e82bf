/*
 * Reads and compares trees of types.
 *
 * The catalog caches know only the present, so this scans the catalogs.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/namespace.h"
#include "catalog/pg_attribute.h"
#include "catalog/pg_class.h"
#include "catalog/pg_constraint.h"
#include "catalog/pg_enum.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_range.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "utils/fmgroids.h"
#include "utils/guc.h"

#include "lookup_function/definition/catalog.h"
#include "lookup_function/types/type_tree.h"
#include "pg/types/stored_type.h"

static TypeNode *read_node(Oid declared, int32 typmod, Oid collation, Snapshot snapshot, int32 *nodes);

static void *
require_row(Oid catalog, Oid index, AttrNumber column, Oid key, Snapshot snapshot)
{
	List *rows = catalog_rows(catalog, index, column, key, snapshot);

	if (rows == NIL)
		elog(ERROR, "could not find OID %u in catalog %u", key, catalog);
	return GETSTRUCT((HeapTuple) linitial(rows));
}

static Form_pg_type
read_type(Oid type, Snapshot snapshot)
{
	return require_row(TypeRelationId, TypeOidIndexId, Anum_pg_type_oid, type, snapshot);
}

/* Adds the domain's own constraints to the node, but not those of a domain under it. */
static void
read_constraints(TypeNode *node, Form_pg_type domain, Snapshot snapshot)
{
	List *rows = catalog_rows(ConstraintRelationId, ConstraintTypidIndexId, Anum_pg_constraint_contypid,
							  domain->oid, snapshot);
	ListCell *cell;

	if (domain->typnotnull)
	{
		node->constraints = lappend_oid(node->constraints, domain->oid);
		node->validated = lappend_oid(node->validated, domain->oid);
	}
	foreach (cell, rows)
	{
		Form_pg_constraint constraint = (Form_pg_constraint) GETSTRUCT((HeapTuple) lfirst(cell));

		node->constraints = lappend_oid(node->constraints, constraint->oid);
		if (constraint->convalidated)
			node->validated = lappend_oid(node->validated, constraint->oid);
	}
}

static int
compare_label_oids(const ListCell *first, const ListCell *second)
{
	const EnumLabel *a = lfirst(first);
	const EnumLabel *b = lfirst(second);

	return (a->oid > b->oid) - (a->oid < b->oid);
}

static void
read_labels(TypeNode *node, Snapshot snapshot)
{
	List *rows =
		catalog_rows(EnumRelationId, EnumTypIdLabelIndexId, Anum_pg_enum_enumtypid, node->type, snapshot);
	ListCell *cell;

	foreach (cell, rows)
	{
		Form_pg_enum row = (Form_pg_enum) GETSTRUCT((HeapTuple) lfirst(cell));
		EnumLabel *label = palloc(sizeof(EnumLabel));

		*label = (EnumLabel){row->oid, NameStr(row->enumlabel)};
		node->labels = lappend(node->labels, label);
	}
	list_sort(node->labels, compare_label_oids);
}

static int
compare_field_numbers(const ListCell *first, const ListCell *second)
{
	return ((const TypeNode *) lfirst(first))->field_number -
		   ((const TypeNode *) lfirst(second))->field_number;
}

/* Leaves out dropped and system columns, and puts the rest in the order of their numbers. */
static void
read_fields(TypeNode *node, Oid relation, Snapshot snapshot, int32 *nodes)
{
	Form_pg_class class =
		require_row(RelationRelationId, ClassOidIndexId, Anum_pg_class_oid, relation, snapshot);
	List *rows = catalog_rows(AttributeRelationId, AttributeRelidNumIndexId, Anum_pg_attribute_attrelid,
							  relation, snapshot);
	ListCell *cell;

	node->inherits =
		!class->relispartition && catalog_rows(InheritsRelationId, InheritsRelidSeqnoIndexId,
											   Anum_pg_inherits_inhrelid, relation, snapshot) != NIL;
	foreach (cell, rows)
	{
		Form_pg_attribute column = (Form_pg_attribute) GETSTRUCT((HeapTuple) lfirst(cell));

		if (column->attnum <= 0 || column->attisdropped)
			continue;

		TypeNode *field =
			read_node(column->atttypid, column->atttypmod, column->attcollation, snapshot, nodes);

		field->field_number = column->attnum;
		field->field_name = NameStr(column->attname);
		node->parts = lappend(node->parts, field);
	}
	list_sort(node->parts, compare_field_numbers);
}

/* Sets the node's kind, and its labels or parts.  The type is not a domain, and a scalar is left as it is. */
static void
read_parts(TypeNode *node, Form_pg_type type, Snapshot snapshot, int32 *nodes)
{
	Form_pg_range range;

	switch (type->typtype)
	{
		case TYPTYPE_ENUM:
			node->kind = TYPE_ENUM;
			read_labels(node, snapshot);
			break;
		case TYPTYPE_COMPOSITE:
			node->kind = TYPE_ROW;
			read_fields(node, type->typrelid, snapshot, nodes);
			break;
		case TYPTYPE_RANGE:
			range =
				require_row(RangeRelationId, RangeTypidIndexId, Anum_pg_range_rngtypid, type->oid, snapshot);
			node->kind = TYPE_RANGE;
			node->parts = list_make1(read_node(range->rngsubtype, -1, range->rngcollation, snapshot, nodes));
			break;
		case TYPTYPE_MULTIRANGE:
			range = require_row(RangeRelationId, RangeMultirangeTypidIndexId, Anum_pg_range_rngmultitypid,
								type->oid, snapshot);
			node->kind = TYPE_MULTIRANGE;
			node->parts = list_make1(read_node(range->rngtypid, -1, InvalidOid, snapshot, nodes));
			break;
		default:
			/* Not int2vector or oidvector, which only look like arrays. */
			if (IsTrueArrayType(type) && read_type(type->typelem, snapshot)->typarray == type->oid)
			{
				node->kind = TYPE_ARRAY;
				node->parts =
					list_make1(read_node(type->typelem, node->typmod, node->collation, snapshot, nodes));
			}
			break;
	}
}

/*
 * Reads a type and all within it, through any domains.  *nodes counts the whole tree,
 * so that one too large to store fails early.
 */
static TypeNode *
read_node(Oid declared, int32 typmod, Oid collation, Snapshot snapshot, int32 *nodes)
{
	if (++*nodes > STORED_TYPE_MAX_BYTES)
		stored_type_refuse_size();

	TypeNode *node = palloc(sizeof(TypeNode));
	Form_pg_type type = read_type(declared, snapshot);

	check_stack_depth();
	CHECK_FOR_INTERRUPTS();
	*node = (TypeNode){.kind = TYPE_SCALAR, .declared = declared, .typmod = typmod, .collation = collation};
	node->temporary = isAnyTempNamespace(type->typnamespace);
	while (type->typtype == TYPTYPE_DOMAIN)
	{
		read_constraints(node, type, snapshot);
		node->typmod = type->typtypmod;
		type = read_type(type->typbasetype, snapshot);
		node->temporary |= isAnyTempNamespace(type->typnamespace);
	}
	node->type = type->oid;
	node->type_name = NameStr(type->typname);
	read_parts(node, type, snapshot, nodes);
	return node;
}

TypeNode *
type_tree_read(Oid type, Snapshot snapshot)
{
	int32 nodes = 0;

	return read_node(type, -1, InvalidOid, snapshot, &nodes);
}

TypeNode *
type_tree_read_row(const List *types, Snapshot snapshot)
{
	if (list_length(types) == 1)
		return type_tree_read(linitial_oid(types), snapshot);

	TypeNode *row = palloc(sizeof(TypeNode));
	int32 nodes = 0;
	ListCell *cell;

	*row = (TypeNode){.kind = TYPE_ROW, .declared = RECORDOID, .type = RECORDOID, .typmod = -1};
	foreach (cell, types)
	{
		TypeNode *field = read_node(lfirst_oid(cell), -1, InvalidOid, snapshot, &nodes);

		row->parts = lappend(row->parts, field);
		field->field_number = (AttrNumber) list_length(row->parts);
	}
	return row;
}

int32
type_tree_find_field(const TypeNode *row, AttrNumber field_number)
{
	ListCell *cell;

	foreach (cell, row->parts)
	{
		if (((const TypeNode *) lfirst(cell))->field_number == field_number)
			return foreach_current_index(cell);
	}
	return -1;
}

/*
 * A restore, which turns check_function_bodies off, adds a NOT VALID constraint
 * last.  A function that an earlier release built may hold a value that violates it.
 */
bool
type_tree_is_stricter(const TypeNode *before, const TypeNode *after)
{
	return (check_function_bodies && list_difference_oid(after->constraints, before->constraints) != NIL) ||
		   list_difference_oid(after->validated, before->validated) != NIL;
}

/* Labels are added and renamed, but never removed. */
static bool
has_renamed_label(const TypeNode *before, const TypeNode *after)
{
	int32 next = 0;
	ListCell *cell;

	foreach (cell, after->labels)
	{
		const EnumLabel *label = lfirst(cell);
		const EnumLabel *old = next < list_length(before->labels) ? list_nth(before->labels, next) : NULL;

		if (old == NULL || old->oid != label->oid)
			continue;
		if (strcmp(old->name, label->name) != 0)
			return true;
		next++;
	}
	return false;
}

static void
raise_to(Difference *difference, Difference level)
{
	*difference = Max(*difference, level);
}

/* The greatest difference between two rows, at any depth.  Fields are matched by number. */
static Difference
compare_fields(const TypeNode *before, const TypeNode *after, List **relabeled)
{
	Difference difference = before->inherits != after->inherits ? DIFFERENCE_FIELD_ORDER : DIFFERENCE_NONE;
	ListCell *cell;

	if (list_length(before->parts) != list_length(after->parts))
		difference = DIFFERENCE_FIELDS;
	foreach (cell, after->parts)
	{
		const TypeNode *field = lfirst(cell);
		int32 position = type_tree_find_field(before, field->field_number);

		if (position < 0)
		{
			difference = DIFFERENCE_FIELDS;
			continue;
		}

		const TypeNode *old = list_nth(before->parts, position);

		if (position != foreach_current_index(cell))
			raise_to(&difference, DIFFERENCE_ENCODING);
		if (field->field_name != NULL && strcmp(old->field_name, field->field_name) != 0)
			raise_to(&difference, DIFFERENCE_FIELD_ORDER);
		raise_to(&difference, type_tree_compare(old, field, relabeled));
	}
	return difference;
}

Difference
type_tree_compare(const TypeNode *before, const TypeNode *after, List **relabeled)
{
	if (before->declared != after->declared || before->typmod != after->typmod ||
		before->collation != after->collation)
		return DIFFERENCE_FIELDS;

	Difference difference = type_tree_is_stricter(before, after) ? DIFFERENCE_ENCODING : DIFFERENCE_NONE;

	if (after->kind == TYPE_ROW)
		raise_to(&difference, compare_fields(before, after, relabeled));
	else if (after->parts != NIL)
		raise_to(&difference, type_tree_compare(linitial(before->parts), linitial(after->parts), relabeled));

	if (after->kind == TYPE_ENUM && has_renamed_label(before, after))
	{
		raise_to(&difference, DIFFERENCE_ENCODING);
		if (relabeled != NULL)
			*relabeled = list_append_unique_oid(*relabeled, after->type);
	}

	/* Enums, arrays and rows are stored without their names. */
	if (after->kind != TYPE_ENUM && after->kind != TYPE_ARRAY && after->kind != TYPE_ROW &&
		strcmp(before->type_name, after->type_name) != 0)
		raise_to(&difference, DIFFERENCE_ENCODING);
	return difference;
}
