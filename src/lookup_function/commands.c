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
#include "lookup_function/query.h"
#include "lookup_function/replace.h"
#include "lookup_function/store.h"
#include "pg/base/host.h"
#include "pg/base/sha256.h"

static char *
text_argument(FunctionCallInfo fcinfo, int32 position, const char *name)
{
	if (PG_ARGISNULL(position))
		ereport(ERROR, errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED), errmsg("%s must not be null", name));
	return text_to_cstring(PG_GETARG_TEXT_PP(position));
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
	Oid function = prototype_find(schema, name, &prototype);

	if (OidIsValid(function))
		ereport(ERROR, errcode(ERRCODE_DUPLICATE_FUNCTION),
				errmsg("function %s already exists", format_procedure(function)),
				errhint("To bring a lookup function up to date, use detmphf_refresh_function."));

	function = store_new_function(schema, name, &prototype, &source, dictionary);
	ereport(NOTICE,
			errmsg("the contents of function %s can be read by every role in the database",
				   format_procedure(function)),
			errhint("Keep private data in a table, and use detmphf_get."));
	PG_RETURN_OID(function);
}

PG_FUNCTION_INFO_V1(detmphf_refresh_function);

Datum
detmphf_refresh_function(PG_FUNCTION_ARGS)
{
	Oid function = PG_GETARG_OID(0);

	require_writable("detmphf_refresh_function()");
	replace_claim(function);

	Definition *definition = definition_read(function);
	bool new_query = PG_NARGS() > 1;

	if (new_query)
	{
		definition->source.query = text_argument(fcinfo, 1, "query");
		definition->source.search_path = query_search_path();
	}

	dm_bytes dictionary = query_build(&definition->source, definition->owner, &definition->prototype);
	bool changed = !dm_bytes_equal(dictionary, definition->dictionary);

	if (changed)
		replace_dictionary(function, &definition->source, dictionary);
	else if (new_query)
		store_dictionary(function, &definition->source, dictionary);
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

	Definition *definition = definition_read(PG_GETARG_OID(0));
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
