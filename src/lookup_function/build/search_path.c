/*
 * Records the search path of a query, and checks the owner's use of it.
 *
 * PostgreSQL silently skips a schema that the role may not use, and could then
 * find another table of the same name in the next.  For a schema that is gone,
 * see lost_schema.c.
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "catalog/pg_namespace.h"
#include "lib/stringinfo.h"
#include "miscadmin.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/varlena.h"

#include "lookup_function/build/search_path.h"
#include "pg/base/compat.h"

char *
search_path_current(void)
{
	List *schemas = fetch_search_path(false);
	StringInfoData path;
	ListCell *cell;

	initStringInfo(&path);
	foreach (cell, schemas)
	{
		if (!isAnyTempNamespace(lfirst_oid(cell)))
			appendStringInfo(&path, "%s%s", path.len > 0 ? ", " : "",
							 quote_identifier(get_namespace_name(lfirst_oid(cell))));
	}
	return path.data;
}

/* The OIDs of the path's schemas, with InvalidOid for one that is gone. */
static List *
find_schemas(const char *path)
{
	List *names = NIL;
	List *schemas = NIL;
	ListCell *cell;

	/* Bad syntax is left to the setting. */
	(void) SplitIdentifierString(pstrdup(path), ',', &names);
	foreach (cell, names)
		schemas = lappend_oid(schemas, get_namespace_oid(lfirst(cell), true));
	return schemas;
}

/* Fails if a schema before the relation's own has one of that name, and has been skipped. */
static void
check_relation(const List *schemas, Oid relation)
{
	Oid own_schema = get_rel_namespace(relation);
	const char *name = get_rel_name(relation);

	if (!list_member_oid(schemas, own_schema) || !RelationIsVisible(relation))
		return;
	for (int32 i = 0; list_nth_oid(schemas, i) != own_schema; i++)
	{
		Oid schema = list_nth_oid(schemas, i);

		if (OidIsValid(get_relname_relid(name, schema)) &&
			schema_aclcheck(schema, GetUserId(), ACL_USAGE) != ACLCHECK_OK)
			ereport(ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
					errmsg("owner of the lookup function may not use schema \"%s\" in its search path",
						   get_namespace_name(schema)),
					errdetail("The query would read %s in place of %s.",
							  quote_qualified_identifier(get_namespace_name(own_schema), name),
							  quote_qualified_identifier(get_namespace_name(schema), name)),
					errhint("Grant the owner USAGE on the schema. Or set search_path, and give "
							"detmphf_refresh_function the query as its second argument."));
	}
}

void
search_path_check_relations(const char *path, const List *relations)
{
	List *schemas = find_schemas(path);
	ListCell *cell;

	foreach (cell, relations)
		check_relation(schemas, lfirst_oid(cell));
}
