/*
 * What the parser knew about the arguments of a call.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "pg/base/arguments.h"

Node *
argument_expression(FunctionCallInfo fcinfo, int32 number)
{
	Node *call = fcinfo->flinfo ? fcinfo->flinfo->fn_expr : NULL;
	Aggref *aggregate = AggGetAggref(fcinfo);

	/* A transition function's first argument is its state. */
	if (aggregate != NULL && !DO_AGGSPLIT_COMBINE(aggregate->aggsplit) && number > 0 &&
		number <= list_length(aggregate->args))
		return (Node *) list_nth_node(TargetEntry, aggregate->args, number - 1)->expr;
	if (call != NULL && IsA(call, FuncExpr) && number < list_length(((FuncExpr *) call)->args))
		return list_nth(((FuncExpr *) call)->args, number);
	return NULL;
}

Oid
argument_type(FunctionCallInfo fcinfo, int32 number)
{
	Oid type = get_fn_expr_argtype(fcinfo->flinfo, number);

	if (!OidIsValid(type))
		ereport(ERROR, errcode(ERRCODE_INDETERMINATE_DATATYPE),
				errmsg("could not determine the type of argument %d", number + 1));
	return type;
}

/* get_element_type would pass over detmphf_untyped_array, which is no type's own array type. */
Oid
element_or_self(Oid type)
{
	Oid base = getBaseType(type);
	Oid input;
	Oid element;

	getTypeInputInfo(base, &input, &element);
	return element != base ? element : type;
}

Oid
argument_element_type(FunctionCallInfo fcinfo, int32 number)
{
	Oid type = argument_type(fcinfo, number);
	Oid element_type = element_or_self(type);

	if (element_type == type)
		ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
				errmsg("could not determine the element type of %s", format_type_be(type)));
	return element_type;
}

Oid
argument_collation(FunctionCallInfo fcinfo, int32 number)
{
	Node *expression = argument_expression(fcinfo, number);

	return expression ? exprCollation(expression) : PG_GET_COLLATION();
}
