/*
 * The step of the update from 0.1.0 that brings its lookup functions into line with their types.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/transam.h"
#include "fmgr.h"
#include "utils/regproc.h"

#include "lookup_function/ddl/follow.h"
#include "lookup_function/types/recheck.h"
#include "lookup_function/types/type_walk.h"

static bool
is_user_type(HeapTuple type, void *argument)
{
	return ((Form_pg_type) GETSTRUCT(type))->oid >= FirstNormalObjectId;
}

static dm_bytes
keep_name(Oid type, dm_bytes name, void *argument)
{
	return name;
}

/* Also gives the function what a restore needs: a field_order, and names in place of OIDs. */
static void
adopt(void *argument)
{
	const Declaration *declaration = argument;

	if (type_walk(declaration->types, is_user_type, NULL))
	{
		recheck_dictionary(declaration->function, true);
		follow_new_function(declaration->function);
	}
	if (type_walk_finds_object_name(declaration->results))
		follow_object_names(declaration->function, keep_name, NULL);
}

PG_FUNCTION_INFO_V1(detmphf_adopt_functions);

/* For the update from 0.1.0, which did not follow types.  Names the functions that they have left behind. */
Datum
detmphf_adopt_functions(PG_FUNCTION_ARGS)
{
	List *declarations = declaration_read_all();
	ListCell *cell;

	foreach (cell, declarations)
	{
		Declaration *declaration = lfirst(cell);
		char *cause = change_attempt(adopt, declaration);

		if (cause != NULL)
			ereport(WARNING, errcode(ERRCODE_DATATYPE_MISMATCH),
					errmsg("lookup function %s no longer suits its types",
						   format_procedure(declaration->function)),
					errdetail_internal("%s", cause),
					errhint("Refresh it with detmphf_refresh_function, and do so before the next dump."));
	}
	PG_RETURN_VOID();
}
