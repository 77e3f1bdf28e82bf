/*
 * Writes and applies the field_order of a body.
 *
 * A dictionary knows fields by position.  A restore keeps the order of columns,
 * but for a table that inherits: there the inherited ones come first, even if
 * they were added last.  The text is a list of the names of all fields in stored
 * order, each followed by those of the fields within it.
 */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "utils/builtins.h"
#include "utils/snapmgr.h"
#include "utils/varlena.h"

#include "lookup_function/definition/catalog.h"
#include "lookup_function/types/field_order.h"
#include "lookup_function/types/type_walk.h"

/* Returns whether a row type among the nodes, or within them, inherits. */
static bool
append_names(StringInfo out, const List *nodes)
{
	bool inherits = false;
	ListCell *cell;

	foreach (cell, nodes)
	{
		const TypeNode *node = lfirst(cell);

		if (node->field_name != NULL)
			appendStringInfo(out, "%s%s", out->len > 0 ? ", " : "", quote_identifier(node->field_name));
		inherits |= append_names(out, node->parts) || node->inherits;
	}
	return inherits;
}

char *
field_order_write(const List *trees)
{
	StringInfoData out;

	initStringInfo(&out);
	if (!append_names(&out, trees))
		resetStringInfo(&out);
	return out.data;
}

char *
field_order_of_prototype(const Prototype *prototype)
{
	List *types = prototype_type_list(prototype);

	if (!type_walk_finds_row(types))
		return pstrdup("");

	Snapshot now = catalog_snapshot_now();
	char *text = field_order_write(list_make1(type_tree_read_row(types, now)));

	UnregisterSnapshot(now);
	return text;
}

/* Removes the field with this name from the list and returns it, or NULL. */
static TypeNode *
take_field(List **fields, const char *name)
{
	ListCell *cell;

	foreach (cell, *fields)
	{
		TypeNode *field = lfirst(cell);

		if (strcmp(field->field_name, name) == 0)
		{
			*fields = list_delete_cell(*fields, cell);
			return field;
		}
	}
	return NULL;
}

/* A copy of the tree in the order of the names, which it takes off the list.  NULL if they do not fit. */
static TypeNode *
reorder(const TypeNode *node, List **names)
{
	TypeNode *copy = palloc(sizeof(TypeNode));
	List *remaining = list_copy(node->parts);

	*copy = *node;
	copy->parts = NIL;
	while (remaining != NIL)
	{
		TypeNode *part = linitial(remaining);

		if (part->field_name == NULL)
			remaining = list_delete_first(remaining);
		else if (*names != NIL)
		{
			part = take_field(&remaining, linitial(*names));
			*names = list_delete_first(*names);
		}
		else
			return NULL;

		part = part != NULL ? reorder(part, names) : NULL;
		if (part == NULL)
			return NULL;
		copy->parts = lappend(copy->parts, part);
	}
	return copy;
}

void
field_order_apply(Change *change, const char *text)
{
	List *names;

	if (text == NULL || text[0] == '\0' || !SplitIdentifierString(pstrdup(text), ',', &names))
		return;

	TypeNode *key = reorder(change->key.before, &names);
	TypeNode *result = reorder(change->result.before, &names);

	if (key == NULL || result == NULL || names != NIL)
		return;
	change->key.before = key;
	change->result.before = result;
}
