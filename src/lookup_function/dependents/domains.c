/*
 * Checks stored datums against domain constraints, at any depth.
 *
 * A datum is taken apart as it is stored.  Reading it back from its text form
 * would be shorter, but that form depends on settings, and input would also
 * apply the constraints that are NOT VALID, which old rows need not meet.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_constraint.h"
#include "catalog/pg_type.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/multirangetypes.h"
#include "utils/rangetypes.h"
#include "utils/syscache.h"
#include "utils/typcache.h"

#include "lookup_function/dependents/domains.h"
#include "pg/base/compat.h"

typedef enum Container
{
	CONTAINER_DOMAIN,
	CONTAINER_ARRAY,
	CONTAINER_ROW,
	CONTAINER_RANGE,
	CONTAINER_MULTIRANGE
} Container;

struct DomainCheck
{
	Container container;

	/*
	 * The checks on what it contains: one for each field of a row, and
	 * otherwise one.  NULL stands for a part with nothing to check.
	 */
	List *parts;

	List *constraints;	   /* of a domain: OIDs */
	List *expressions;	   /* of a domain: an ExprState for each constraint */
	TupleDesc fields;	   /* of a row */
	TypeCacheEntry *range; /* of a range or a multirange */
};

static HeapTuple
fetch_constraint(Oid constraint)
{
	HeapTuple tuple = SearchSysCache1(CONSTROID, ObjectIdGetDatum(constraint));

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for constraint %u", constraint);
	return tuple;
}

Expr *
check_constraint_expression(Oid constraint)
{
	HeapTuple tuple = fetch_constraint(constraint);
	bool is_null;
	Expr *expression = stringToNode(
		TextDatumGetCString(SysCacheGetAttr(CONSTROID, tuple, Anum_pg_constraint_conbin, &is_null)));

	ReleaseSysCache(tuple);
	return expression;
}

/* Of the constraints listed, adds those of this very domain to the check, each with its expression. */
static void
prepare_constraints(DomainCheck *check, Oid domain, const List *constraints, EState *estate)
{
	ListCell *cell;

	foreach (cell, constraints)
	{
		HeapTuple tuple = fetch_constraint(lfirst_oid(cell));
		bool applies = ((Form_pg_constraint) GETSTRUCT(tuple))->contypid == domain;

		ReleaseSysCache(tuple);
		if (!applies)
			continue;
		check->constraints = lappend_oid(check->constraints, lfirst_oid(cell));
		check->expressions = lappend(check->expressions,
									 ExecPrepareExpr(check_constraint_expression(lfirst_oid(cell)), estate));
	}
}

/* Sets the kind of container, and returns the types of its parts.  NIL for a type without any. */
static List *
describe_type(DomainCheck *check, Oid type)
{
	HeapTuple tuple = SearchSysCacheCopy1(TYPEOID, ObjectIdGetDatum(type));

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for type %u", type);

	Form_pg_type form = (Form_pg_type) GETSTRUCT(tuple);
	List *types = NIL;

	switch (form->typtype)
	{
		case TYPTYPE_DOMAIN:
			check->container = CONTAINER_DOMAIN;
			return list_make1_oid(form->typbasetype);
		case TYPTYPE_COMPOSITE:
			check->container = CONTAINER_ROW;
			check->fields = lookup_rowtype_tupdesc_copy(type, -1);

			/* A dropped field has InvalidOid for its type. */
			for (int32 i = 0; i < check->fields->natts; i++)
				types = lappend_oid(types, TupleDescAttr(check->fields, i)->atttypid);
			return types;
		case TYPTYPE_RANGE:
			check->container = CONTAINER_RANGE;
			check->range = lookup_type_cache(type, TYPECACHE_RANGE_INFO);
			return list_make1_oid(get_range_subtype(type));
		case TYPTYPE_MULTIRANGE:
			check->container = CONTAINER_MULTIRANGE;
			check->range = lookup_type_cache(get_multirange_range(type), TYPECACHE_RANGE_INFO);
			return list_make1_oid(check->range->type_id);
		default:
			check->container = CONTAINER_ARRAY;
			return IsTrueArrayType(form) ? list_make1_oid(form->typelem) : NIL;
	}
}

DomainCheck *
domain_check_prepare(Oid type, const List *constraints, EState *estate)
{
	if (!OidIsValid(type))
		return NULL;
	check_stack_depth();
	CHECK_FOR_INTERRUPTS();

	DomainCheck *check = palloc0(sizeof(DomainCheck));
	List *part_types = describe_type(check, type);
	ListCell *cell;

	if (check->container == CONTAINER_DOMAIN)
		prepare_constraints(check, type, constraints, estate);

	bool needed = check->constraints != NIL;

	foreach (cell, part_types)
	{
		check->parts = lappend(check->parts, domain_check_prepare(lfirst_oid(cell), constraints, estate));
		needed = needed || llast(check->parts) != NULL;
	}
	return needed ? check : NULL;
}

/* Returns the first constraint that the value violates, or InvalidOid.  Those of the base type come first. */
static Oid
run_on_domain(const DomainCheck *check, Datum datum, bool is_null, ExprContext *context)
{
	Oid violated = domain_check_run(linitial(check->parts), datum, is_null, context);
	ListCell *constraint;
	ListCell *expression;

	if (OidIsValid(violated))
		return violated;
	forboth (constraint, check->constraints, expression, check->expressions)
	{
		context->domainValue_datum = datum;
		context->domainValue_isNull = is_null;
		if (!ExecCheck(lfirst(expression), context))
			return lfirst_oid(constraint);
	}
	return InvalidOid;
}

static Oid
run_on_array(const DomainCheck *check, ArrayType *array, ExprContext *context)
{
	ArrayIterator iterator = array_create_iterator(array, 0, NULL);
	Oid violated = InvalidOid;
	Datum element;
	bool is_null;

	while (!OidIsValid(violated) && array_iterate(iterator, &element, &is_null))
		violated = domain_check_run(linitial(check->parts), element, is_null, context);
	array_free_iterator(iterator);
	return violated;
}

/* Returns the first constraint that a field violates, or InvalidOid. */
static Oid
run_on_row(const DomainCheck *check, HeapTupleHeader row, ExprContext *context)
{
	HeapTupleData tuple = {.t_len = HeapTupleHeaderGetDatumLength(row), .t_data = row};
	Oid violated = InvalidOid;

	for (int32 i = 0; i < check->fields->natts && !OidIsValid(violated); i++)
	{
		const DomainCheck *part = list_nth(check->parts, i);
		bool is_null;

		if (part == NULL)
			continue;

		Datum field = heap_getattr(&tuple, i + 1, check->fields, &is_null);

		violated = domain_check_run(part, field, is_null, context);
	}
	return violated;
}

static Oid
run_on_range(const DomainCheck *check, const RangeType *range, ExprContext *context)
{
	RangeBound bounds[2];
	bool empty;
	Oid violated = InvalidOid;

	range_deserialize(check->range, range, &bounds[0], &bounds[1], &empty);
	for (size_t i = 0; i < lengthof(bounds) && !empty && !OidIsValid(violated); i++)
	{
		if (!bounds[i].infinite)
			violated = domain_check_run(linitial(check->parts), bounds[i].val, false, context);
	}
	return violated;
}

static Oid
run_on_multirange(const DomainCheck *check, const MultirangeType *multirange, ExprContext *context)
{
	int32 count;
	RangeType **ranges;
	Oid violated = InvalidOid;

	multirange_deserialize(check->range, multirange, &count, &ranges);
	for (int32 i = 0; i < count && !OidIsValid(violated); i++)
		violated = run_on_range(linitial(check->parts), ranges[i], context);
	return violated;
}

Oid
domain_check_run(const DomainCheck *check, Datum datum, bool is_null, ExprContext *context)
{
	/* A null has no parts, but a domain's constraints apply to it. */
	if (check == NULL || (is_null && check->container != CONTAINER_DOMAIN))
		return InvalidOid;
	check_stack_depth();
	CHECK_FOR_INTERRUPTS();

	switch (check->container)
	{
		case CONTAINER_DOMAIN:
			return run_on_domain(check, datum, is_null, context);
		case CONTAINER_ARRAY:
			return run_on_array(check, DatumGetArrayTypeP(datum), context);
		case CONTAINER_ROW:
			return run_on_row(check, DatumGetHeapTupleHeader(datum), context);
		case CONTAINER_RANGE:
			return run_on_range(check, DatumGetRangeTypeP(datum), context);
		case CONTAINER_MULTIRANGE:
			return run_on_multirange(check, DatumGetMultirangeTypeP(datum), context);
	}
	pg_unreachable();
}
