/*
 * The input of detmphf_untyped_array, and planner support for the lookups that
 * take a detmphf_untyped key.
 *
 * An expression that version 0.1.0 parsed, such as an index on
 * detmphf_get(d, 'name'), calls the overload on "any".  The same text now calls
 * the one on detmphf_untyped.  So that a query still matches such an index, a
 * call with a constant key is planned in the older form.
 */
#include "postgres.h"

#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/supportnodes.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "pg/base/arguments.h"

#define KEY_ARGUMENT 1

PG_FUNCTION_INFO_V1(detmphf_untyped_array_in);
PG_FUNCTION_INFO_V1(detmphf_untyped_support);

/* Any role can call this with any arguments, so the element type comes from the catalog and not from them. */
Datum
detmphf_untyped_array_in(PG_FUNCTION_ARGS)
{
	LOCAL_FCINFO(call, 3);
	Oid element_type = element_or_self(get_func_rettype(fcinfo->flinfo->fn_oid));

	InitFunctionCallInfoData(*call, fcinfo->flinfo, 3, InvalidOid, fcinfo->context, NULL);
	call->args[0] = fcinfo->args[0];
	call->args[1] = (NullableDatum){ObjectIdGetDatum(element_type), false};
	call->args[2] = (NullableDatum){Int32GetDatum(-1), false};
	return array_in(call);
}

/* The function of the same name and schema that takes its key as "any", or InvalidOid. */
static Oid
overload_on_any(Oid function)
{
	Oid *types;
	int count;

	(void) get_func_signature(function, &types, &count);
	types[KEY_ARGUMENT] = ANYOID;
	return GetSysCacheOid3(PROCNAMEARGSNSP, Anum_pg_proc_oid, CStringGetDatum(get_func_name(function)),
						   PointerGetDatum(buildoidvector(types, count)),
						   ObjectIdGetDatum(get_func_namespace(function)));
}

Datum
detmphf_untyped_support(PG_FUNCTION_ARGS)
{
	Node *request = (Node *) PG_GETARG_POINTER(0);

	if (!IsA(request, SupportRequestSimplify))
		PG_RETURN_POINTER(NULL);

	const FuncExpr *call = ((SupportRequestSimplify *) request)->fcall;
	const Const *key = list_nth(call->args, KEY_ARGUMENT);
	Oid function = IsA(key, Const) && !key->constisnull ? overload_on_any(call->funcid) : InvalidOid;

	if (!OidIsValid(function))
		PG_RETURN_POINTER(NULL);

	List *arguments = list_copy(call->args);
	Datum literal = CStringGetDatum(TextDatumGetCString(key->constvalue));
	Const *unknown = makeConst(UNKNOWNOID, -1, InvalidOid, -2, literal, false, false);

	unknown->location = key->location;
	lfirst(list_nth_cell(arguments, KEY_ARGUMENT)) = unknown;
	PG_RETURN_POINTER(makeFuncExpr(function, call->funcresulttype, arguments, call->funccollid,
								   call->inputcollid, COERCE_EXPLICIT_CALL));
}
