/*
 * detmphf_create_function, detmphf_refresh_function and the view's columns.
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

#include "pg/base/compat.h"
#include "lookup_function/interlock.h"
#include "lookup_function/query.h"
#include "lookup_function/recompute.h"
#include "pg/base/host.h"
#include "pg/base/sha256.h"

static char *
text_argument(FunctionCallInfo fcinfo, int32 position, const char *name)
{
	if (PG_ARGISNULL(position))
		ereport(ERROR, errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED), errmsg("%s must not be null", name));
	return text_to_cstring(PG_GETARG_TEXT_PP(position));
}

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

static Oid
find_function(Oid schema, const char *name, const Prototype *prototype)
{
	return GetSysCacheOid3(PROCNAMEARGSNSP, Anum_pg_proc_oid, CStringGetDatum(name),
						   PointerGetDatum(buildoidvector(prototype->arguments, prototype->argument_count)),
						   ObjectIdGetDatum(schema));
}

/*
 * Runs CREATE FUNCTION, with its privilege checks and event triggers.  The body
 * goes straight into the parse tree, which keeps it out of the server's log.
 */
static void
create_function(Oid schema, const char *name, const Prototype *prototype, char *body)
{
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
}

static void
require_writable(const char *command)
{
	PreventCommandIfReadOnly(command);
	PreventCommandIfParallelMode(command);
}

PG_FUNCTION_INFO_V1(detmphf_create_function);

Datum
detmphf_create_function(PG_FUNCTION_ARGS)
{
	require_writable("detmphf_create_function()");

	char *name;
	Oid schema = QualifiedNameGetCreationNamespace(
		textToQualifiedNameList(cstring_to_text(text_argument(fcinfo, 0, "name"))), &name);
	Source source = {
		.query = text_argument(fcinfo, 1, "query"),
		.search_path = query_search_path(),
		.options = text_argument(fcinfo, 2, "options"),
	};
	Prototype prototype = {0};
	dm_bytes dictionary = query_build(&source, GetUserId(), &prototype);
	Oid function = find_function(schema, name, &prototype);

	if (OidIsValid(function))
		ereport(ERROR, errcode(ERRCODE_DUPLICATE_FUNCTION),
				errmsg("function %s already exists", format_procedure(function)),
				errhint("To bring a lookup function up to date, use detmphf_refresh_function."));

	create_function(schema, name, &prototype, write_body(&source, dictionary));
	function = find_function(schema, name, &prototype);
	ereport(NOTICE,
			errmsg("the contents of function %s can be read by every role in the database",
				   format_procedure(function)),
			errhint("Keep private data in a table, and use detmphf_get."));
	PG_RETURN_OID(function);
}

static Definition *
read_definition(Oid function)
{
	HeapTuple procedure = definition_fetch(function);
	Definition *definition = definition_decode(procedure);

	ReleaseSysCache(procedure);
	return definition;
}

static void
require_owner(Oid function)
{
	HeapTuple procedure = definition_fetch(function);
	Form_pg_proc form = (Form_pg_proc) GETSTRUCT(procedure);

	if (!has_privs_of_role(GetUserId(), form->proowner))
		aclcheck_error(ACLCHECK_NOT_OWNER, OBJECT_FUNCTION, NameStr(form->proname));
	ReleaseSysCache(procedure);
}

/* Changes nothing but the body, so all that ALTER FUNCTION and GRANT did stays. */
static void
store_body(Oid function, const char *body)
{
	Relation catalog = table_open(ProcedureRelationId, RowExclusiveLock);
	HeapTuple old = definition_fetch(function);
	int column = Anum_pg_proc_prosrc;
	Datum value = CStringGetTextDatum(body);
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

static void
replace_dictionary(Oid function, const char *body)
{
	Dependents *dependents = interlock_exclude_writers(function, true);
	ListCell *cell;

	if (dependents->obstacle.classId == RelationRelationId)
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("cannot refresh function %s because a partition key depends on it",
					   format_procedure(function)),
				errdetail("Rows of %s could belong in other partitions.",
						  getObjectDescription(&dependents->obstacle, false)),
				errhint("Create a new function and a new table, and move the rows."));
	if (OidIsValid(dependents->obstacle.classId))
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("cannot refresh function %s because an operator family depends on it",
					   format_procedure(function)),
				errdetail("It is used by %s.", getObjectDescription(&dependents->obstacle, false)));

	interlock_discard_plans();
	store_body(function, body);
	recompute_dependents(dependents);
	foreach (cell, dependents->materialized_views)
		ereport(NOTICE, errmsg("materialized view \"%s\" keeps the old results until it is refreshed",
							   get_rel_name(lfirst_oid(cell))));
}

PG_FUNCTION_INFO_V1(detmphf_refresh_function);

Datum
detmphf_refresh_function(PG_FUNCTION_ARGS)
{
	Oid function = PG_GETARG_OID(0);

	require_writable("detmphf_refresh_function()");

	/* Only the owner may queue for the lock, and the owner may change while we wait. */
	require_owner(function);
	interlock_claim(function);
	require_owner(function);

	Definition *definition = read_definition(function);
	bool new_query = PG_NARGS() > 1;

	if (new_query)
	{
		definition->source.query = text_argument(fcinfo, 1, "query");
		definition->source.search_path = query_search_path();
	}

	dm_bytes dictionary = query_build(&definition->source, definition->owner, &definition->prototype);
	bool changed = !dm_bytes_equal(dictionary, definition->dictionary);

	if (changed)
		replace_dictionary(function, write_body(&definition->source, dictionary));
	else if (new_query)
		store_body(function, write_body(&definition->source, dictionary));
	PG_RETURN_BOOL(changed);
}

static text *
sha256_in_hex(dm_bytes bytes)
{
	pg_cryptohash_ctx *hash = sha256_begin();

	sha256_add(hash, bytes);
	return sha256_end_in_hex(hash);
}

PG_FUNCTION_INFO_V1(detmphf_function_info);

/* Anyone may read pg_proc, so this checks no privilege. */
Datum
detmphf_function_info(PG_FUNCTION_ARGS)
{
	TupleDesc columns;

	if (get_call_result_type(fcinfo, NULL, &columns) != TYPEFUNC_COMPOSITE)
		elog(ERROR, "return type must be a row type");

	/* The view's snapshot can show a function that has since been dropped. */
	if (!SearchSysCacheExists1(PROCOID, PG_GETARG_DATUM(0)))
		PG_RETURN_NULL();

	Definition *definition = read_definition(PG_GETARG_OID(0));
	Datum values[] = {
		CStringGetTextDatum(definition->source.query),
		CStringGetTextDatum(definition->source.search_path),
		CStringGetTextDatum(definition->source.options),
		Int64GetDatum((int64) definition->keys),
		Int64GetDatum((int64) definition->dictionary.size),
		PointerGetDatum(sha256_in_hex(definition->dictionary)),
	};
	bool nulls[lengthof(values)] = {false};

	PG_RETURN_DATUM(HeapTupleGetDatum(heap_form_tuple(columns, values, nulls)));
}
