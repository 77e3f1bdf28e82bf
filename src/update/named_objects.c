/*
 * Warns of the lookup functions whose results name an object that a restore lacks.
 *
 * Earlier releases built such functions.  Nothing can mend one but another query.
 */
#include "postgres.h"

#include "fmgr.h"
#include "utils/regproc.h"

#include "lookup_function/build/named_results.h"
#include "lookup_function/types/change.h"
#include "lookup_function/types/naming_functions.h"

PG_FUNCTION_INFO_V1(detmphf_warn_of_named_objects);

static void
check_function(void *function)
{
	named_results_check(*(Oid *) function);
}

Datum
detmphf_warn_of_named_objects(PG_FUNCTION_ARGS)
{
	List *functions = naming_functions_list();
	ListCell *cell;

	foreach (cell, functions)
	{
		Oid function = lfirst_oid(cell);
		char *cause = change_attempt(check_function, &function);

		if (cause != NULL)
			ereport(
				WARNING,
				errmsg("a table that calls lookup function %s may not restore from a dump",
					   format_procedure(function)),
				errdetail_internal("%s", cause),
				errhint("Before the next dump, refresh it with a query that does not name that object, or "
						"create it again to return the name as text."));
	}
	PG_RETURN_VOID();
}
