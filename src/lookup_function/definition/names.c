/*
 * Finds a lookup function by the name that a user gives.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/namespace.h"
#include "catalog/pg_namespace.h"
#include "catalog/pg_proc.h"
#include "lib/stringinfo.h"
#include "miscadmin.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/catcache.h"
#include "utils/lsyscache.h"
#include "utils/regproc.h"
#include "utils/syscache.h"
#include "utils/varlena.h"

#include "lookup_function/definition/definition.h"
#include "lookup_function/definition/names.h"
#include "pg/base/role.h"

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

static bool
path_has_user_schema(void)
{
	List *path = fetch_search_path(false);
	ListCell *cell;

	foreach (cell, path)
	{
		if (lfirst_oid(cell) != PG_CATALOG_NAMESPACE && !isTempNamespace(lfirst_oid(cell)))
			return true;
	}
	return false;
}

/* The schemas in which the user owns a lookup function of this name.  Being a superuser does not count. */
static List *
schemas_of_own_function(const char *name)
{
	CatCList *rows = SearchSysCacheList1(PROCNAMEARGSNSP, CStringGetDatum(name));
	List *schemas = NIL;

	for (int32 i = 0; i < rows->n_members; i++)
	{
		Form_pg_proc form = (Form_pg_proc) GETSTRUCT(&rows->members[i]->tuple);

		if (is_lookup_function_oid(form->oid) && is_member_of_role_nosuper(GetUserId(), form->proowner))
			schemas = list_append_unique_oid(schemas, form->pronamespace);
	}
	ReleaseSysCacheList(rows);
	return schemas;
}

Oid
lookup_function_named_in_stored_call(const char *name)
{
	const char *arguments = name_argument_list(name);
	List *parts = arguments != NULL && !path_has_user_schema()
					  ? textToQualifiedNameList(cstring_to_text_with_len(name, (int) (arguments - name)))
					  : NIL;
	List *schemas = list_length(parts) == 1 ? schemas_of_own_function(strVal(linitial(parts))) : NIL;
	const char *schema = list_length(schemas) == 1 ? get_namespace_name(linitial_oid(schemas)) : NULL;

	if (schema == NULL)
		return lookup_function_named(name);

	SavedRole saved = role_enter(GetUserId(), quote_identifier(schema));
	Oid function = lookup_function_named(name);

	role_leave(saved);
	return function;
}
