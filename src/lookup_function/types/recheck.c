/*
 * Decodes all that a dictionary holds, to see that its types still accept it.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/transam.h"
#include "catalog/pg_constraint.h"
#include "fmgr.h"
#include "miscadmin.h"
#include "utils/memutils.h"
#include "utils/regproc.h"

#include "lookup_function/ddl/ddl.h"
#include "lookup_function/ddl/follow.h"
#include "lookup_function/ddl/named_objects.h"
#include "lookup_function/definition/catalog.h"
#include "lookup_function/role.h"
#include "lookup_function/types/type_walk.h"

static void
decode_entries(Oid function, bool with_keys)
{
	MemoryContext work =
		AllocSetContextCreate(CurrentMemoryContext, "detmphf recheck", ALLOCSET_DEFAULT_SIZES);
	MemoryContext scratch = AllocSetContextCreate(work, "detmphf entry", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(work);
	const Definition *definition = ddl_current_definition(definition_read(function));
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
	decode_entries(*(Oid *) function, false);
}

void
ddl_recheck_results(List *domain_constraints)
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

static bool
is_user_type(HeapTuple type, void *argument)
{
	return ((Form_pg_type) GETSTRUCT(type))->oid >= FirstNormalObjectId;
}

static dm_bytes
keep_name(Oid type, dm_bytes name, void *argument)
{
	return name;
}

/* Also gives the function what a restore needs: a field_order, and names in place of OIDs. */
static void
adopt(void *argument)
{
	const Declaration *declaration = argument;

	if (type_walk(declaration->types, is_user_type, NULL))
	{
		decode_entries(declaration->function, true);
		follow_new_function(declaration->function);
	}
	if (named_objects_can_occur(declaration))
		follow_object_names(declaration->function, keep_name, NULL);
}

PG_FUNCTION_INFO_V1(detmphf_adopt_functions);

/* For the update from 0.1.0, which did not follow types.  Names the functions that they have left behind. */
Datum
detmphf_adopt_functions(PG_FUNCTION_ARGS)
{
	List *declarations = declaration_read_all();
	ListCell *cell;

	foreach (cell, declarations)
	{
		Declaration *declaration = lfirst(cell);
		char *cause = change_attempt(adopt, declaration);

		if (cause != NULL)
			ereport(WARNING, errcode(ERRCODE_DATATYPE_MISMATCH),
					errmsg("lookup function %s no longer suits its types",
						   format_procedure(declaration->function)),
					errdetail_internal("%s", cause),
					errhint("Refresh it with detmphf_refresh_function, and do so before the next dump."));
	}
	PG_RETURN_VOID();
}
