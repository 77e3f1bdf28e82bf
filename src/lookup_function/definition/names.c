/*
 * Finds a lookup function by the name that a user gives.
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "lib/stringinfo.h"
#include "utils/builtins.h"
#include "utils/regproc.h"
#include "utils/syscache.h"
#include "utils/varlena.h"

#include "lookup_function/definition/definition.h"
#include "lookup_function/definition/names.h"

static List *
lookup_functions_named(List *qualified_name)
{
	List *functions = NIL;

	for (FuncCandidateList candidate =
			 FuncnameGetCandidates(qualified_name, -1, NIL, false, false, false, false);
		 candidate != NULL; candidate = candidate->next)
	{
		if (is_lookup_function_oid(candidate->oid))
			functions = lappend_oid(functions, candidate->oid);
	}
	list_sort(functions, list_oid_cmp);
	return functions;
}

static char *
format_functions(const List *functions)
{
	StringInfoData names;
	ListCell *cell;

	initStringInfo(&names);
	foreach (cell, functions)
		appendStringInfo(&names, "%s%s", names.len > 0 ? ", " : "", format_procedure(lfirst_oid(cell)));
	return names.data;
}

Oid
lookup_function_find(List *qualified_name)
{
	List *functions = lookup_functions_named(qualified_name);

	if (list_length(functions) > 1)
		ereport(ERROR, errcode(ERRCODE_AMBIGUOUS_FUNCTION),
				errmsg("more than one lookup function is named \"%s\"", strVal(llast(qualified_name))),
				errdetail("They are %s.", format_functions(functions)),
				errhint("Give the argument types too."));
	return functions != NIL ? linitial_oid(functions) : InvalidOid;
}

const char *
name_argument_list(const char *name)
{
	bool quoted = false;

	for (const char *at = name; *at != '\0'; at++)
	{
		if (*at == '"')
			quoted = !quoted;
		else if (*at == '(' && !quoted)
			return at;
	}
	return NULL;
}

Oid
lookup_function_named(const char *name)
{
	bool is_oid = name[0] != '\0' && name[strspn(name, "0123456789")] == '\0';

	if (is_oid || name_argument_list(name) != NULL)
	{
		Oid function = DatumGetObjectId(DirectFunctionCall1(regprocedurein, CStringGetDatum(name)));

		ReleaseSysCache(definition_fetch(function));
		return function;
	}

	Oid function = lookup_function_find(textToQualifiedNameList(cstring_to_text(name)));

	if (!OidIsValid(function))
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_FUNCTION),
				errmsg("lookup function \"%s\" does not exist", name),
				errhint("The view detmphf_functions lists the lookup functions."));
	return function;
}
