/*
 * Decodes all that a dictionary holds, to see that its types still accept it.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_constraint.h"
#include "miscadmin.h"
#include "utils/memutils.h"

#include "lookup_function/definition/catalog.h"
#include "lookup_function/definition/record.h"
#include "lookup_function/types/recheck.h"
#include "lookup_function/types/reencode.h"
#include "lookup_function/types/type_walk.h"
#include "pg/base/role.h"

/* Fails where a call would. */
static void
decode_entries(Opened opened, bool with_keys)
{
	const Reader *reader = opened.reader;
	MemoryContext scratch =
		AllocSetContextCreate(CurrentMemoryContext, "detmphf entry", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(scratch);

	for (uint64 slot = 0; slot < reader->value.map.slots; slot++)
	{
		dm_key key;
		dm_bytes payload;

		CHECK_FOR_INTERRUPTS();
		if (!dm_value_record(&reader->value, slot, &key, &payload))
			continue;
		if (with_keys)
			(void) codec_decode_key(reader->keys, key);
		if (opened.records != NULL && payload.data != NULL)
			record_check(opened.records, payload);
		else if (reader->payloads != NULL)
			(void) codec_decode(reader->payloads, payload);
		MemoryContextReset(scratch);
	}
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(scratch);
}

void
recheck_dictionary(Oid function, bool with_keys)
{
	MemoryContext work =
		AllocSetContextCreate(CurrentMemoryContext, "detmphf recheck", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(work);
	const Definition *definition = reencode_if_needed(definition_read(function));
	SavedRole saved = role_enter(definition->owner, SAFE_SEARCH_PATH);

	decode_entries(definition_open(definition), with_keys);
	MemoryContextSwitchTo(caller);
	role_leave(saved);
	MemoryContextDelete(work);
}

static bool
is_domain(HeapTuple type, void *argument)
{
	return ((Form_pg_type) GETSTRUCT(type))->typtype == TYPTYPE_DOMAIN;
}

static void
explain_violation(void *unused)
{
	if (ERRCODE_TO_CATEGORY(geterrcode()) == ERRCODE_INTEGRITY_CONSTRAINT_VIOLATION)
		errhint("Every result of a lookup function must meet the constraints of its domains, even those that "
				"are NOT VALID. Correct the rows, or have the query return the domain's base type.");
}

void
recheck_new_dictionary(const Prototype *prototype, dm_bytes dictionary)
{
	ErrorContextCallback context = {error_context_stack, explain_violation, NULL};

	if (!type_walk(list_copy_tail(prototype_type_list(prototype), prototype->argument_count), is_domain,
				   NULL))
		return;
	error_context_stack = &context;
	decode_entries(dictionary_open(prototype, dictionary), false);
	error_context_stack = context.previous;
}

/* Whether the type is a domain that itself has a constraint in this list of OIDs. */
static bool
has_constraint_among(HeapTuple type, void *constraints)
{
	Form_pg_type form = (Form_pg_type) GETSTRUCT(type);
	ListCell *cell;

	if (form->typtype != TYPTYPE_DOMAIN)
		return false;

	List *rows = catalog_rows(ConstraintRelationId, ConstraintTypidIndexId, Anum_pg_constraint_contypid,
							  form->oid, NULL);

	foreach (cell, rows)
	{
		if (list_member_oid(constraints, ((Form_pg_constraint) GETSTRUCT((HeapTuple) lfirst(cell)))->oid))
			return true;
	}
	return false;
}

static void
decode_results(void *function)
{
	recheck_dictionary(*(Oid *) function, false);
}

void
recheck_results(List *domain_constraints)
{
	List *declarations = domain_constraints != NIL ? declaration_read_all() : NIL;
	ListCell *cell;

	foreach (cell, declarations)
	{
		Declaration *declaration = lfirst(cell);

		if (type_walk(declaration->results, has_constraint_among, domain_constraints) &&
			definition_has_dictionary(declaration->function))
			change_try(declaration->function, "Correct that function's source, and refresh it first.",
					   decode_results, &declaration->function);
	}
}
