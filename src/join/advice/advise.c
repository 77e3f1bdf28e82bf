/*
 * The two forms of detmphf_advise: for a query, and for the joins that foreign keys suggest.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/relation.h"
#include "access/xlog.h"
#include "catalog/pg_constraint.h"
#include "funcapi.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/ruleutils.h"

#include "join/advice/study.h"
#include "pg/base/compat.h"

PG_FUNCTION_INFO_V1(detmphf_advise);

typedef struct Advice
{
	Oid table;
	bool uses_node;
	Verdict verdict;
} Advice;

/* Of the advice for a table's several foreign keys, that with something to do counts most. */
static int32
weight(const Advice *advice)
{
	return 2 * (advice->verdict.command != NULL) + advice->uses_node;
}

/* Keeps one row for each table, in the current memory context. */
static List *
add_advice(List *rows, const JoinedTable *joined)
{
	Advice *advice = palloc(sizeof(Advice));
	Verdict verdict = verdict_for(joined);
	ListCell *cell;

	*advice = (Advice){joined->table, joined->uses_node, {pstrdup(verdict.reason), verdict.command}};
	foreach (cell, rows)
		if (((Advice *) lfirst(cell))->table == advice->table)
		{
			if (weight(advice) > weight(lfirst(cell)))
				lfirst(cell) = advice;
			return rows;
		}
	return lappend(rows, advice);
}

/* Plans are large, so each query gets memory of its own. */
static List *
advise_query(List *rows, const char *text, Oid only_table)
{
	MemoryContext memory =
		AllocSetContextCreate(CurrentMemoryContext, "detmphf advice", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(memory);
	List *tables = study_query(text, only_table);
	ListCell *cell;

	MemoryContextSwitchTo(caller);
	foreach (cell, tables)
	{
		const JoinedTable *joined = lfirst(cell);

		if (!OidIsValid(only_table) || joined->table == only_table)
			rows = add_advice(rows, joined);
	}
	MemoryContextDelete(memory);
	return rows;
}

/* Locks the table.  NULL if it is gone, or if this session cannot read it. */
static const char *
from_item(Oid table)
{
	Relation relation = try_relation_open(table, AccessShareLock);
	const char *item = NULL;

	if (relation == NULL)
		return NULL;
	if (!RELATION_IS_OTHER_TEMP(relation) && (RelationIsPermanent(relation) || !RecoveryInProgress()))
		item = psprintf("%s%s", relation->rd_rel->relkind == RELKIND_PARTITIONED_TABLE ? "" : "ONLY ",
						quote_qualified_identifier(get_namespace_name(RelationGetNamespace(relation)),
												   RelationGetRelationName(relation)));
	relation_close(relation, NoLock);
	return item;
}

/* NULL if the caller could not run it, or could not safely plan it. */
static const char *
join_along(const ForeignKeyCacheInfo *key)
{
	for (int32 i = 0; i < key->nkeys; i++)
		if (!caller_may_read(key->conrelid, key->conkey[i]) ||
			!caller_may_read(key->confrelid, key->confkey[i]))
			return NULL;

	const char *referring = from_item(key->conrelid);
	const char *referred = from_item(key->confrelid);
	StringInfo text = makeStringInfo();

	if (referring == NULL || referred == NULL || planning_may_run_untrusted_code(key->conrelid) ||
		planning_may_run_untrusted_code(key->confrelid))
		return NULL;
	appendStringInfo(text, "SELECT FROM %s f, %s p", referring, referred);
	for (int32 i = 0; i < key->nkeys; i++)
	{
		const char *left = quote_identifier(get_attname(key->confrelid, key->confkey[i], false));
		const char *right = quote_identifier(get_attname(key->conrelid, key->conkey[i], false));
		Oid type;
		int32 modifier;
		Oid collation;

		get_atttypetypmodcoll(key->confrelid, key->confkey[i], &type, &modifier, &collation);
		appendStringInfoString(text, i == 0 ? " WHERE " : " AND ");
		generate_operator_clause(text, psprintf("p.%s", left), type, key->conpfeqop[i],
								 psprintf("f.%s", right), get_atttype(key->conrelid, key->conkey[i]));
		if (OidIsValid(collation))
			appendStringInfo(text, " COLLATE %s", generate_collation_name(collation));
	}
	return text->data;
}

/* Leaves out the copies of a key that partitions have. */
static List *
foreign_keys(void)
{
	Relation catalog = relation_open(ConstraintRelationId, AccessShareLock);
	SysScanDesc scan = systable_beginscan(catalog, ConstraintOidIndexId, true, NULL, 0, NULL);
	List *keys = NIL;
	HeapTuple row;

	while ((row = systable_getnext(scan)) != NULL)
	{
		Form_pg_constraint constraint = (Form_pg_constraint) GETSTRUCT(row);

		if (constraint->contype != CONSTRAINT_FOREIGN || OidIsValid(constraint->conparentid))
			continue;

		ForeignKeyCacheInfo *key = makeNode(ForeignKeyCacheInfo);

		key->conrelid = constraint->conrelid;
		key->confrelid = constraint->confrelid;
		read_foreign_key(row, &key->nkeys, key->conkey, key->confkey, key->conpfeqop);
		keys = lappend(keys, key);
	}
	systable_endscan(scan);
	relation_close(catalog, AccessShareLock);
	return keys;
}

static List *
advise_foreign_keys(void)
{
	List *keys = foreign_keys();
	List *rows = NIL;
	ListCell *cell;

	foreach (cell, keys)
	{
		const ForeignKeyCacheInfo *key = lfirst(cell);
		const char *text = join_along(key);

		CHECK_FOR_INTERRUPTS();
		if (text != NULL)
			rows = advise_query(rows, text, key->confrelid);
	}
	return rows;
}

static Datum
form_row(TupleDesc row_type, const Advice *advice)
{
	const char *command = advice->verdict.command;
	Datum values[] = {ObjectIdGetDatum(advice->table), BoolGetDatum(advice->uses_node),
					  CStringGetTextDatum(advice->verdict.reason),
					  command != NULL ? CStringGetTextDatum(command) : (Datum) 0};
	bool nulls[] = {false, false, false, command == NULL};

	if (row_type->natts != lengthof(values))
		elog(ERROR, "return type must be a row type with %zu columns", lengthof(values));
	return HeapTupleGetDatum(heap_form_tuple(row_type, values, nulls));
}

Datum
detmphf_advise(PG_FUNCTION_ARGS)
{
	if (SRF_IS_FIRSTCALL())
	{
		FuncCallContext *first = SRF_FIRSTCALL_INIT();
		MemoryContext caller = MemoryContextSwitchTo(first->multi_call_memory_ctx);

		if (get_call_result_type(fcinfo, NULL, &first->tuple_desc) != TYPEFUNC_COMPOSITE)
			elog(ERROR, "return type must be a row type");
		BlessTupleDesc(first->tuple_desc);
		first->user_fctx = PG_NARGS() == 0
							   ? advise_foreign_keys()
							   : advise_query(NIL, text_to_cstring(PG_GETARG_TEXT_PP(0)), InvalidOid);
		MemoryContextSwitchTo(caller);
	}

	FuncCallContext *call = SRF_PERCALL_SETUP();
	const List *rows = call->user_fctx;

	if (call->call_cntr >= (uint64) list_length(rows))
		SRF_RETURN_DONE(call);

	Datum row = form_row(call->tuple_desc, list_nth(rows, (int32) call->call_cntr));

	SRF_RETURN_NEXT(call, row);
}
