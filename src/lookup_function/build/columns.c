/*
 * Derives a function's types from the columns of its query, and brings the
 * columns of a later run to those types.
 */
#include "postgres.h"

#include "executor/executor.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parse_coerce.h"
#include "parser/parse_collate.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "lookup_function/build/columns.h"
#include "pg/types/key_type.h"

#define NEW_QUERY_HINT "Give detmphf_refresh_function a new query as its second argument."
#define NEW_TYPES_HINT "To give the function the query's types, use detmphf_create_or_replace_function."

typedef struct Conversion
{
	int32 column;
	Oid type;
	Oid collation;
	Oid declared;
	ExprState *cast;
	ExprState *cast_and_back;
	FmgrInfo *equals;
} Conversion;

struct Conversions
{
	List *list;
	ExprContext *context;
};

/* A domain could forbid an absent key, or the NULL that it gives. */
static Oid
column_type(TupleDesc columns, int32 column)
{
	Oid type = getBaseType(TupleDescAttr(columns, column)->atttypid);

	if (get_typtype(type) == TYPTYPE_PSEUDO)
		ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
				errmsg("column %d of the query has the pseudo-type %s", column + 1, format_type_be(type)),
				errhint("Give each part its own column, and say with the option keys=N how many of them are "
						"the key. For a set of pairs, that is keys=2."));
	return type;
}

/* Makes the result a record of the columns after the arguments.  Refuses two with one name. */
static void
derive_fields(Prototype *prototype, TupleDesc columns)
{
	prototype->result = RECORDOID;
	prototype->field_count = columns->natts - prototype->argument_count;
	prototype->fields = palloc(prototype->field_count * sizeof(Oid));
	prototype->field_names = palloc(prototype->field_count * sizeof(char *));
	for (int32 i = 0; i < prototype->field_count; i++)
	{
		int32 column = prototype->argument_count + i;
		char *name = pstrdup(NameStr(TupleDescAttr(columns, column)->attname));

		for (int32 earlier = 0; earlier < i; earlier++)
		{
			if (strcmp(prototype->field_names[earlier], name) == 0)
				ereport(ERROR, errcode(ERRCODE_DUPLICATE_COLUMN),
						errmsg("columns %d and %d of the query are both named \"%s\"",
							   prototype->argument_count + earlier + 1, column + 1, name),
						errhint("They become the fields of a record, so give each its own name with AS."));
		}
		prototype->fields[i] = column_type(columns, column);
		prototype->field_names[i] = name;
	}
}

void
columns_derive_prototype(Prototype *prototype, TupleDesc columns, int32 keys)
{
	if (keys == 0 && (columns->natts == 0 || columns->natts > FUNC_MAX_ARGS + 1))
		ereport(ERROR, errcode(ERRCODE_INVALID_FUNCTION_DEFINITION),
				errmsg("query of a lookup function must have 1 to %d columns, not %d", FUNC_MAX_ARGS + 1,
					   columns->natts));
	if (keys > columns->natts)
		ereport(ERROR, errcode(ERRCODE_INVALID_FUNCTION_DEFINITION),
				errmsg("query has too few columns for keys=%d", keys),
				errdetail("The number of its columns is %d.", columns->natts));

	*prototype = (Prototype){.argument_count = keys > 0 ? keys : Max(columns->natts - 1, 1)};
	for (int32 i = 0; i < prototype->argument_count; i++)
		prototype->arguments[i] = column_type(columns, i);
	prototype->membership = columns->natts == prototype->argument_count;
	if (prototype->membership)
		prototype->result = BOOLOID;
	else if (columns->natts == prototype->argument_count + 1)
		prototype->result = column_type(columns, columns->natts - 1);
	else
		derive_fields(prototype, columns);
}

static Oid
declared_type(const Prototype *prototype, int32 column)
{
	if (column < prototype->argument_count)
		return getBaseType(prototype->arguments[column]);
	return prototype->field_count > 0 ? prototype->fields[column - prototype->argument_count]
									  : prototype->result;
}

/* NULL if there is no such cast. */
static Node *
assignment_cast(Node *input, Oid type)
{
	return input == NULL ? NULL
						 : coerce_to_target_type(NULL, input, exprType(input), type, -1, COERCION_ASSIGNMENT,
												 COERCE_IMPLICIT_CAST, -1);
}

static ExprState *
compile(Node *expression)
{
	assign_expr_collations(NULL, expression);
	return ExecInitExpr(expression_planner((Expr *) expression), NULL);
}

/*
 * An implicit cast in either direction marks two types as wider and narrower.
 * A cast that depends on a setting, as from date to timestamptz, would make
 * the dictionary depend on the session.
 */
static Conversion *
find_conversion(TupleDesc columns, int32 column, Oid declared)
{
	Form_pg_attribute attribute = TupleDescAttr(columns, column);
	Oid type = column_type(columns, column);
	Node *input = (Node *) makeVar(1, (AttrNumber) (column + 1), attribute->atttypid, attribute->atttypmod,
								   attribute->attcollation, 0);
	Node *cast = assignment_cast(assignment_cast(input, type), declared);
	Node *cast_and_back = assignment_cast(copyObjectImpl(cast), type);
	FmgrInfo *equals = &lookup_type_cache(type, TYPECACHE_EQ_OPR_FINFO)->eq_opr_finfo;

	if (cast_and_back == NULL || contain_mutable_functions(cast_and_back) || !OidIsValid(equals->fn_oid) ||
		!(can_coerce_type(1, &type, &declared, COERCION_IMPLICIT) ||
		  can_coerce_type(1, &declared, &type, COERCION_IMPLICIT)))
		ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH), errmsg("query does not fit the lookup function"),
				errdetail("Column %d has type %s, and the function needs %s.", column + 1,
						  format_type_be(type), format_type_be(declared)),
				errhint(NEW_QUERY_HINT " " NEW_TYPES_HINT));

	Conversion *conversion = palloc(sizeof(Conversion));

	*conversion = (Conversion){
		column, type, attribute->attcollation, declared, compile(cast), compile(cast_and_back), equals};
	return conversion;
}

Conversions *
columns_fit(const Prototype *prototype, TupleDesc columns)
{
	int32 needed = prototype->argument_count + (prototype->membership ? 0 : Max(prototype->field_count, 1));
	List *list = NIL;

	if (columns->natts != needed)
		ereport(
			ERROR, errcode(ERRCODE_DATATYPE_MISMATCH), errmsg("query does not fit the lookup function"),
			errdetail("The number of its columns is %d, and the function needs %d.", columns->natts, needed),
			errhint(NEW_QUERY_HINT " " NEW_TYPES_HINT));

	for (int32 i = 0; i < needed; i++)
	{
		if (!IsBinaryCoercible(column_type(columns, i), declared_type(prototype, i)))
			list = lappend(list, find_conversion(columns, i, declared_type(prototype, i)));
		if (i < prototype->argument_count)
			key_check_collation(TupleDescAttr(columns, i)->attcollation);
	}
	if (list == NIL)
		return NULL;

	Conversions *conversions = palloc(sizeof(Conversions));

	*conversions = (Conversions){list, CreateStandaloneExprContext()};
	return conversions;
}

/* A cast's own error, such as "integer out of range", names no column and no cure. */
static void
explain_conversion(void *argument)
{
	const Conversion *conversion = argument;

	if (ERRCODE_TO_CATEGORY(geterrcode()) != ERRCODE_DATA_EXCEPTION)
		return;
	errhint("Column %d of the query has type %s, and the function needs %s. " NEW_TYPES_HINT,
			conversion->column + 1, format_type_be(conversion->type), format_type_be(conversion->declared));
}

/* Raises an error unless the cast keeps the value, so that casting back gives an equal one. */
static Datum
convert(Conversion *conversion, ExprContext *context, Datum value)
{
	ErrorContextCallback callback = {error_context_stack, explain_conversion, conversion};
	bool is_null;
	bool back_is_null;

	error_context_stack = &callback;

	Datum converted = ExecEvalExpr(conversion->cast, context, &is_null);
	Datum back = ExecEvalExpr(conversion->cast_and_back, context, &back_is_null);

	if (is_null || back_is_null ||
		!DatumGetBool(FunctionCall2Coll(conversion->equals, conversion->collation, value, back)))
	{
		Oid output;
		bool is_varlena;

		getTypeOutputInfo(conversion->type, &output, &is_varlena);
		ereport(ERROR, errcode(ERRCODE_DATA_EXCEPTION),
				errmsg("value %s does not fit type %s", OidOutputFunctionCall(output, value),
					   format_type_be(conversion->declared)));
	}
	error_context_stack = callback.previous;
	return converted;
}

Datum *
columns_convert(Conversions *conversions, TupleTableSlot *row)
{
	size_t size = row->tts_tupleDescriptor->natts * sizeof(Datum);
	Datum *values = memcpy(palloc(size), row->tts_values, size);
	ListCell *cell;

	conversions->context->ecxt_scantuple = row;
	foreach (cell, conversions->list)
	{
		Conversion *conversion = lfirst(cell);

		if (!row->tts_isnull[conversion->column])
			values[conversion->column] =
				convert(conversion, conversions->context, values[conversion->column]);
	}
	return values;
}
