/*
 * Puts a dictionary into the catalogs: a small one into the function's body,
 * and a large one into its label.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/indexing.h"
#include "catalog/objectaccess.h"
#include "catalog/pg_proc.h"
#include "nodes/makefuncs.h"
#include "parser/parser.h"
#include "tcop/utility.h"
#include "utils/builtins.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/syscache.h"

#include "lookup_function/build/store.h"
#include "lookup_function/definition/label.h"
#include "lookup_function/definition/options.h"
#include "lookup_function/types/field_order.h"
#include "pg/base/host.h"

/*
 * Below this, a backend reads a body in a fraction of the time that its start
 * takes, and tools that copy a function's definition get the dictionary too.
 */
#define LABEL_MIN_BYTES ((size_t) 128 * 1024)

bool
store_uses_label(const Source *source, dm_bytes dictionary)
{
	return dictionary.size >= LABEL_MIN_BYTES && !function_options_parse(source->options).always_inline;
}

static char *
write_body(const Prototype *prototype, Source source, dm_bytes dictionary)
{
	dm_env env;

	host_init(&env, CurrentMemoryContext);
	source.field_order = field_order_of_prototype(prototype);
	if (!store_uses_label(&source, dictionary))
		return body_write(&env, &source, dictionary);

	Summary summary = dictionary_summarize(dictionary, false);

	dictionary_digest(dictionary, summary.digest);
	return body_write_summary(&env, &source, &summary);
}

/*
 * On a large text, pglz takes seconds and answers no interrupt.  Returns a
 * level of settings, for AtEOXact_GUC once the text is stored.
 */
static int
prefer_fast_compression(void)
{
	int level = NewGUCNestLevel();

#ifdef USE_LZ4
	set_config_option("default_toast_compression", "lz4", PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE, true,
					  0, false);
#endif
	return level;
}

void
store_run_command(const char *sql, char *body)
{
	RawStmt *parsed = linitial_node(RawStmt, raw_parser(sql, RAW_PARSE_DEFAULT));
	PlannedStmt *statement = makeNode(PlannedStmt);

	if (body != NULL)
	{
		CreateFunctionStmt *create = castNode(CreateFunctionStmt, parsed->stmt);

		create->options =
			lappend(create->options, makeDefElem("as", (Node *) list_make1(makeString(body)), -1));
	}
	statement->commandType = CMD_UTILITY;
	statement->utilityStmt = parsed->stmt;
	ProcessUtility(statement, sql, false, PROCESS_UTILITY_QUERY, NULL, NULL, None_Receiver, NULL);
	CommandCounterIncrement();
}

Oid
store_new_function(Oid schema, const char *name, const Prototype *prototype, const Source *source,
				   dm_bytes dictionary)
{
	char *body = write_body(prototype, *source, dictionary);
	int level = prefer_fast_compression();

	store_run_command(psprintf("CREATE FUNCTION %s%s LANGUAGE detmphf IMMUTABLE STRICT PARALLEL SAFE COST 1",
							   quote_qualified_identifier(get_namespace_name(schema), name),
							   prototype_declaration(prototype, true)),
					  body);

	Oid function = prototype_find(schema, name, prototype);

	if (!OidIsValid(function))
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_FUNCTION),
				errmsg("function \"%s\" was renamed or dropped by an event trigger", name));
	if (store_uses_label(source, dictionary))
		label_write(function, dictionary);
	AtEOXact_GUC(true, level);
	CommandCounterIncrement();
	return function;
}

void
store_column(Oid function, int column, Datum value)
{
	Relation catalog = table_open(ProcedureRelationId, RowExclusiveLock);
	HeapTuple old = definition_fetch(function);
	bool is_null = false;
	HeapTuple changed =
		heap_modify_tuple_by_cols(old, RelationGetDescr(catalog), 1, &column, &value, &is_null);

	ReleaseSysCache(old);
	CatalogTupleUpdate(catalog, &changed->t_self, changed);
	InvokeObjectPostAlterHook(ProcedureRelationId, function, 0);
	heap_freetuple(changed);
	table_close(catalog, RowExclusiveLock);
}

void
store_dictionary(Oid function, const Source *source, dm_bytes dictionary)
{
	MemoryContext scratch =
		AllocSetContextCreate(CurrentMemoryContext, "detmphf store", ALLOCSET_SMALL_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(scratch);
	int level = prefer_fast_compression();
	HeapTuple procedure = definition_fetch(function);
	Prototype prototype = {0};

	prototype_read(&prototype, procedure);
	ReleaseSysCache(procedure);
	store_column(function, Anum_pg_proc_prosrc,
				 CStringGetTextDatum(write_body(&prototype, *source, dictionary)));
	if (store_uses_label(source, dictionary))
		label_write(function, dictionary);
	else
		label_remove(function);
	AtEOXact_GUC(true, level);
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(scratch);
	CommandCounterIncrement();
}
