/*
 * Decodes all that a dictionary holds, to see that its types still accept it.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_constraint.h"
#include "miscadmin.h"
#include "utils/memutils.h"

#include "lookup_function/definition/catalog.h"
#include "lookup_function/types/recheck.h"
#include "lookup_function/types/reencode.h"
#include "lookup_function/types/type_walk.h"
#include "pg/base/role.h"

void
recheck_dictionary(Oid function, bool with_keys)
{
	MemoryContext work =
		AllocSetContextCreate(CurrentMemoryContext, "detmphf recheck", ALLOCSET_DEFAULT_SIZES);
	MemoryContext scratch = AllocSetContextCreate(work, "detmphf entry", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(work);
	const Definition *definition = reencode_if_needed(definition_read(function));
	SavedRole saved = role_enter(definition->owner, SAFE_SEARCH_PATH);
	Reader *reader = definition_open(definition).reader;

	MemoryContextSwitchTo(scratch);
	for (uint64 slot = 0; slot < reader->value.map.slots; slot++)
	{
		dm_key key;
		dm_bytes payload;

		CHECK_FOR_INTERRUPTS();
		if (!dm_value_record(&reader->value, slot, &key, &payload))
			continue;
		if (with_keys)
			(void) codec_decode_key(reader->keys, key);
		if (reader->payloads != NULL)
			(void) codec_decode(reader->payloads, payload);
		MemoryContextReset(scratch);
	}
	MemoryContextSwitchTo(caller);
	role_leave(saved);
	MemoryContextDelete(work);
}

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
