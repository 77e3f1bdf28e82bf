/*
 * Decides what a change of types means for a function, and carries it out.
 *
 * Whoever may alter a type need not own the function, since its answers stay
 * the same.  Nothing runs with that role's rights: the constraints of domains
 * run as the function's owner, and a table's expressions as the table's.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "utils/builtins.h"

#include "lookup_function/build/refresh.h"
#include "lookup_function/build/store.h"
#include "lookup_function/ddl/follow.h"
#include "lookup_function/ddl/whole_rows.h"
#include "lookup_function/dependents/interlock.h"
#include "lookup_function/types/field_order.h"
#include "lookup_function/types/locks.h"
#include "lookup_function/types/reencode.h"
#include "lookup_function/types/type_walk.h"
#include "pg/base/role.h"

/* The work on one function. */
typedef struct Follow
{
	ConversionOptions options;
	Change *change;
	Definition *definition;
} Follow;

static char *
field_order_of(TypeNode *key, TypeNode *result)
{
	return field_order_write(list_make2(key, result));
}

/* A session drops its temporary types, and the fields that have them, without any event trigger. */
static void
refuse_temporary_fields(Oid function, const TypeNode *node, bool in_lasting_row)
{
	ListCell *cell;

	if (in_lasting_row && node->temporary)
		change_refuse(
			function,
			psprintf("One of its fields has the temporary type %s, and would vanish with the session.",
					 format_type_be(node->declared)),
			"Give the field a type that is not temporary.");
	in_lasting_row |= node->kind == TYPE_ROW && node->type != RECORDOID && !node->temporary;
	foreach (cell, node->parts)
		refuse_temporary_fields(function, lfirst(cell), in_lasting_row);
}

/* Gives follow->definition a dictionary that opens under the present types.  Stores nothing. */
static void
convert(void *argument)
{
	Follow *follow = argument;
	SavedRole saved = role_enter(follow->definition->owner, SAFE_SEARCH_PATH);

	follow->definition = reencode_definition(follow->definition, follow->change, &follow->options);
	(void) definition_open(follow->definition);
	role_leave(saved);
}

static void
store_and_recompute(void *argument)
{
	const Definition *definition = ((Follow *) argument)->definition;

	refresh_with_dictionary(definition->function, &definition->source, definition->dictionary);
}

/* With other fields, a key can be found that was absent, and a whole row can compare differently. */
static bool
affects_dependents(const Change *change)
{
	return type_tree_compare(change->key.before, change->key.after, NULL) == DIFFERENCE_FIELDS ||
		   (type_tree_compare(change->result.before, change->result.after, NULL) == DIFFERENCE_FIELDS &&
			whole_rows_are_used(change->function));
}

/* Stores the converted dictionary, and recomputes the dependents if they could tell. */
static void
store(Follow *follow)
{
	const Definition *definition = follow->definition;

	locks_guard_commit(definition->function);
	if (affects_dependents(follow->change))
	{
		change_try(definition->function,
				   "Make the objects that depend on the function use single fields, or drop them first.",
				   store_and_recompute, follow);
		return;
	}

	/* A plan can hold a row that was folded into a constant. */
	interlock_discard_plans();
	store_dictionary(definition->function, &definition->source, definition->dictionary);
}

/* Claims the function, and stores it again if its types or the options change its dictionary or its body. */
static void
lock_and_follow(ConversionOptions options)
{
	Oid function = options.function;

	locks_hold_function_types(function);
	interlock_claim(function);

	/* Both the function and other types may have changed during the wait. */
	Follow follow = {.options = options, .change = change_read(function)};
	Change *change = follow.change;
	List *relabeled = NIL;

	if (change == NULL)
		return;
	refuse_temporary_fields(function, change->key.after, false);
	refuse_temporary_fields(function, change->result.after, false);

	Definition *body = definition_read_body(function);
	const char *old_order = body->source.field_order != NULL ? body->source.field_order : "";

	field_order_apply(change, old_order);

	Difference difference = change_difference(change, &relabeled);
	bool encode = difference >= DIFFERENCE_ENCODING || options.map_name != NULL;

	if (!encode && strcmp(old_order, field_order_of(change->key.after, change->result.after)) == 0)
		return;

	/* In a restore, the label comes later.  Its fields and enum labels must still be the right ones then. */
	if (!definition_has_dictionary(function) && difference < DIFFERENCE_FIELDS && relabeled == NIL)
		return;

	follow.definition = body->in_label ? definition_read(function) : body;
	follow.options.role = CODEC_PAYLOAD;

	/* Under a new name a result is the same datum, so the owner's constraints get no say in a rename. */
	follow.options.check_domains = options.map_name == NULL || difference >= DIFFERENCE_ENCODING;
	locks_exclude_calls(relabeled);
	if (encode)
		change_try(function,
				   "Refresh the function from data that suits the new type first, or drop the function and "
				   "create it again.",
				   convert, &follow);
	store(&follow);
}

void
follow_types(Oid function)
{
	Change *change = change_read(function);
	Difference difference = change != NULL ? change_difference(change, NULL) : DIFFERENCE_NONE;

	if (difference == DIFFERENCE_NONE)
		return;
	if (difference == DIFFERENCE_FIELD_ORDER &&
		field_order_of(change->key.before, change->result.before)[0] == '\0' &&
		field_order_of(change->key.after, change->result.after)[0] == '\0')
		return;
	lock_and_follow((ConversionOptions){.function = function});
}

void
follow_new_function(Oid function)
{
	Declaration *declaration = declaration_read(function, NULL);

	if (declaration == NULL)
		return;
	locks_hold_function_types(function);
	if (type_walk_finds_row(declaration->types))
		lock_and_follow((ConversionOptions){.function = function});
}

void
follow_object_names(Oid function, MapObjectName map_name, void *argument)
{
	lock_and_follow(
		(ConversionOptions){.function = function, .map_name = map_name, .map_argument = argument});
}
