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

#include "lookup_function/definition.h"
#include "lookup_function/names.h"

List *
lookup_functions_named(List *qualified_name)
{
	List *functions = NIL;

	for (FuncCandidateList candidate =
			 FuncnameGetCandidates(qualified_name, -1, NIL, false, false, false, false);
		 candidate != NULL; candidate = candidate->next)
	{
		HeapTuple procedure = SearchSysCache1(PROCOID, ObjectIdGetDatum(candidate->oid));

		if (!HeapTupleIsValid(procedure))
			continue;
		if (is_lookup_function(procedure))
			functions = lappend_oid(functions, candidate->oid);
		ReleaseSysCache(procedure);
	}
	list_sort(functions, list_oid_cmp);
	return functions;
}

char *
format_functions(const List *functions)
{
	StringInfoData names;
	ListCell *cell;

	initStringInfo(&names);
	foreach (cell, functions)
		appendStringInfo(&names, "%s%s", names.len > 0 ? ", " : "", format_procedure(lfirst_oid(cell)));
	return names.data;
}

/* Whether this is input for regprocedure: digits alone, or a name with a parenthesis outside its quotes. */
static bool
is_signature_or_oid(const char *name)
{
	bool quoted = false;

	for (const char *at = name; *at != '\0'; at++)
	{
		if (*at == '"')
			quoted = !quoted;
		else if (*at == '(' && !quoted)
			return true;
	}
	return name[0] != '\0' && name[strspn(name, "0123456789")] == '\0';
}

Oid
lookup_function_named(const char *name)
{
	if (is_signature_or_oid(name))
	{
		Oid function = DatumGetObjectId(DirectFunctionCall1(regprocedurein, CStringGetDatum(name)));

		ReleaseSysCache(definition_fetch(function));
		return function;
	}

	List *functions = lookup_functions_named(textToQualifiedNameList(cstring_to_text(name)));

	if (functions == NIL)
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_FUNCTION),
				errmsg("lookup function \"%s\" does not exist", name),
				errhint("The view detmphf_functions lists the lookup functions."));
	if (list_length(functions) > 1)
		ereport(ERROR, errcode(ERRCODE_AMBIGUOUS_FUNCTION),
				errmsg("more than one lookup function is named \"%s\"", name),
				errdetail("They are %s.", format_functions(functions)),
				errhint("Give the argument types too."));
	return linitial_oid(functions);
}
