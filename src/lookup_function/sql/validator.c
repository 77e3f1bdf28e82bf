/*
 * Checks a CREATE FUNCTION that was written by hand or by pg_dump.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/xact.h"
#include "catalog/namespace.h"
#include "catalog/pg_proc.h"
#include "commands/event_trigger.h"
#include "miscadmin.h"
#include "parser/parse_type.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/guc.h"
#include "utils/regproc.h"
#include "utils/syscache.h"

#include "lookup_function/definition/definition.h"
#include "lookup_function/definition/label.h"
#include "lookup_function/dependents/interlock.h"

static void
check_replacement(Oid function)
{
	interlock_claim(function);

	Dependents *dependents = interlock_exclude_writers(function, false);

	if (OidIsValid(dependents->example.classId))
		ereport(ERROR, errcode(ERRCODE_DEPENDENT_OBJECTS_STILL_EXIST),
				errmsg("cannot replace function %s because stored data depends on it",
					   format_procedure(function)),
				errdetail("A new body would not reach %s.", getObjectDescription(&dependents->example, true)),
				errhint("Use detmphf_refresh_function, which brings the dependents along."));
	interlock_discard_plans();
}

PG_FUNCTION_INFO_V1(detmphf_validator);

/*
 * The body's text and checksum are checked even without check_function_bodies:
 * they depend on no other object, and a damaged dump should fail at its restore.
 */
Datum
detmphf_validator(PG_FUNCTION_ARGS)
{
	Oid function = PG_GETARG_OID(0);

	if (!CheckFunctionValidatorAccess(fcinfo->flinfo->fn_oid, function))
		PG_RETURN_VOID();

	HeapTuple procedure = definition_fetch(function);
	bool replaced = (procedure->t_data->t_infomask & HEAP_UPDATED) != 0 &&
					TransactionIdIsCurrentTransactionId(HeapTupleHeaderGetXmin(procedure->t_data));
	Definition *definition = definition_decode(procedure);

	ReleaseSysCache(procedure);

	/* A label comes after its function, and is checked then. */
	if (check_function_bodies && !definition->in_label)
		(void) definition_open(definition);
	if (replaced)
	{
		check_replacement(function);

		/* A dump with a label of the earlier body would not restore. */
		if (!definition->in_label || !label_matches(definition))
			label_remove(function);
	}
	PG_RETURN_VOID();
}

/* The row of the function that the statement would replace, or NULL. */
static HeapTuple
find_replaced(const CreateFunctionStmt *statement)
{
	Oid types[FUNC_MAX_ARGS];
	int32 count = 0;
	ListCell *cell;

	foreach (cell, statement->parameters)
	{
		FunctionParameter *parameter = lfirst_node(FunctionParameter, cell);

		if (parameter->mode == FUNC_PARAM_OUT || parameter->mode == FUNC_PARAM_TABLE)
			continue;
		if (count == FUNC_MAX_ARGS)
			return NULL;
		types[count++] = LookupTypeNameOid(NULL, parameter->argType, true);
	}

	char *name;
	Oid schema = QualifiedNameGetCreationNamespace(statement->funcname, &name);

	return SearchSysCache3(PROCNAMEARGSNSP, CStringGetDatum(name),
						   PointerGetDatum(buildoidvector(types, count)), ObjectIdGetDatum(schema));
}

static bool
is_in_our_language(const CreateFunctionStmt *statement)
{
	ListCell *cell;

	foreach (cell, statement->options)
	{
		DefElem *option = lfirst_node(DefElem, cell);

		if (strcmp(option->defname, "language") == 0)
			return strcmp(strVal(option->arg), "detmphf") == 0;
	}
	return false;
}

PG_FUNCTION_INFO_V1(detmphf_guard_replacement);

/* An event trigger, since a replacement in another language never comes to the validator. */
Datum
detmphf_guard_replacement(PG_FUNCTION_ARGS)
{
	if (!CALLED_AS_EVENT_TRIGGER(fcinfo))
		ereport(ERROR, errcode(ERRCODE_E_R_I_E_EVENT_TRIGGER_PROTOCOL_VIOLATED),
				errmsg("detmphf_guard_replacement must be called as an event trigger"));

	Node *statement = ((EventTriggerData *) fcinfo->context)->parsetree;

	if (!IsA(statement, CreateFunctionStmt) || !((CreateFunctionStmt *) statement)->replace)
		PG_RETURN_VOID();

	HeapTuple procedure = find_replaced((CreateFunctionStmt *) statement);

	if (!HeapTupleIsValid(procedure))
		PG_RETURN_VOID();

	/* The statement itself refuses anyone but the owner. */
	Form_pg_proc form = (Form_pg_proc) GETSTRUCT(procedure);
	Oid function = form->oid;
	bool guarded = is_lookup_function(procedure) && has_privs_of_role(GetUserId(), form->proowner);

	ReleaseSysCache(procedure);
	if (!guarded)
		PG_RETURN_VOID();
	check_replacement(function);
	if (!is_in_our_language((CreateFunctionStmt *) statement))
		label_remove(function);
	PG_RETURN_VOID();
}
