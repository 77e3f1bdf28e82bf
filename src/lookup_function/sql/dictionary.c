/*
 * The SQL function that hands out a lookup function's set or dictionary.
 */
#include "postgres.h"

#include "catalog/pg_namespace.h"
#include "catalog/pg_proc.h"
#include "fmgr.h"
#include "miscadmin.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/inval.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "lookup_function/definition/names.h"
#include "lookup_function/definition/definition.h"
#include "pg/base/compat.h"
#include "pg/types/datum_bytes.h"

/* What a call by name needs.  The name may have been an OID, for which no schema was checked. */
static void
require_callable(Oid function)
{
	Oid schema = get_func_namespace(function);
	AclResult result = schema_aclcheck(schema, GetUserId(), ACL_USAGE);

	if (result != ACLCHECK_OK)
		aclcheck_error(result, OBJECT_SCHEMA, get_namespace_name(schema));
	result = function_aclcheck(function, GetUserId(), ACL_EXECUTE);
	if (result != ACLCHECK_OK)
		aclcheck_error(result, OBJECT_FUNCTION, get_func_name(function));
}

PG_FUNCTION_INFO_V1(detmphf_function_dictionary);

/* The bytes as they are stored: the view detmphf_functions has their digest. */
Datum
detmphf_function_dictionary(PG_FUNCTION_ARGS)
{
	/* Within a transaction, a query that reads no table would not hear of a refresh. */
	AcceptInvalidationMessages();

	Oid function = lookup_function_named(text_to_cstring(PG_GETARG_TEXT_PP(0)));

	require_callable(function);

	MemoryContext scratch =
		AllocSetContextCreate(CurrentMemoryContext, "detmphf function dictionary", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(scratch);
	const Definition *definition = definition_read(function);

	MemoryContextSwitchTo(caller);

	Datum result = bytes_datum(definition->dictionary);

	MemoryContextDelete(scratch);
	PG_RETURN_DATUM(result);
}
