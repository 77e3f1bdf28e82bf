/*
 * Puts a dictionary into the catalog.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/indexing.h"
#include "catalog/namespace.h"
#include "catalog/objectaccess.h"
#include "catalog/pg_proc.h"
#include "funcapi.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "parser/parser.h"
#include "tcop/utility.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/regproc.h"
#include "utils/rel.h"
#include "utils/syscache.h"
#include "utils/varlena.h"

#include "lookup_function/store.h"
#include "pg/base/compat.h"
#include "pg/base/host.h"

static char *
write_body(const Source *source, dm_bytes dictionary)
{
	dm_env env;

	host_init(&env, CurrentMemoryContext);
	return body_write(&env, source, dictionary);
}

/*
 * On a large body, pglz takes seconds and answers no interrupt.  Returns a
 * level of settings, for AtEOXact_GUC once the body is stored.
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

/*
 * Runs CREATE FUNCTION, with its privilege checks and event triggers.  The body
 * goes straight into the parse tree, which keeps it out of the server's log.
 */
Oid
store_new_function(Oid schema, const char *name, const Prototype *prototype, const Source *source,
				   dm_bytes dictionary)
{
	char *body = write_body(source, dictionary);
	StringInfoData sql;

	initStringInfo(&sql);
	appendStringInfo(&sql, "CREATE FUNCTION %s(",
					 quote_qualified_identifier(get_namespace_name(schema), name));
	for (int32 i = 0; i < prototype->argument_count; i++)
		appendStringInfo(&sql, "%s%s", i > 0 ? ", " : "", format_type_be_qualified(prototype->arguments[i]));
	appendStringInfo(&sql, ") RETURNS %s LANGUAGE detmphf IMMUTABLE STRICT PARALLEL SAFE COST 1",
					 format_type_be_qualified(prototype->result));

	RawStmt *parsed = linitial_node(RawStmt, raw_parser(sql.data, RAW_PARSE_DEFAULT));
	CreateFunctionStmt *create = castNode(CreateFunctionStmt, parsed->stmt);
	PlannedStmt *statement = makeNode(PlannedStmt);

	create->options = lappend(create->options, makeDefElem("as", (Node *) list_make1(makeString(body)), -1));
	statement->commandType = CMD_UTILITY;
	statement->utilityStmt = parsed->stmt;

	int level = prefer_fast_compression();

	ProcessUtility(statement, sql.data, false, PROCESS_UTILITY_QUERY, NULL, NULL, None_Receiver, NULL);
	AtEOXact_GUC(true, level);
	CommandCounterIncrement();
	return prototype_find(schema, name, prototype);
}

void
store_dictionary(Oid function, const Source *source, dm_bytes dictionary)
{
	Relation catalog = table_open(ProcedureRelationId, RowExclusiveLock);
	HeapTuple old = definition_fetch(function);
	int column = Anum_pg_proc_prosrc;
	Datum value = CStringGetTextDatum(write_body(source, dictionary));
	bool is_null = false;
	HeapTuple changed =
		heap_modify_tuple_by_cols(old, RelationGetDescr(catalog), 1, &column, &value, &is_null);
	int level = prefer_fast_compression();

	ReleaseSysCache(old);
	CatalogTupleUpdate(catalog, &changed->t_self, changed);
	AtEOXact_GUC(true, level);
	InvokeObjectPostAlterHook(ProcedureRelationId, function, 0);
	heap_freetuple(changed);
	pfree(DatumGetPointer(value));
	table_close(catalog, RowExclusiveLock);
	CommandCounterIncrement();
}
