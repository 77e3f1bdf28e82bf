/*
 * Makes a lookup function, or brings one into line with a query and options.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/xact.h"
#include "catalog/dependency.h"
#include "catalog/namespace.h"
#include "catalog/pg_namespace.h"
#include "catalog/pg_proc.h"
#include "commands/comment.h"
#include "common/hashfn.h"
#include "miscadmin.h"
#include "storage/lmgr.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/regproc.h"
#include "utils/syscache.h"
#include "utils/varlena.h"

#include "lookup_function/build/create.h"
#include "lookup_function/build/query.h"
#include "lookup_function/build/refresh.h"
#include "lookup_function/build/store.h"
#include "lookup_function/definition/catalog.h"
#include "lookup_function/definition/names.h"
#include "lookup_function/dependents/interlock.h"

typedef struct NewFunction
{
	Oid schema;
	char *name;
	const Source *source;
	Prototype prototype;
} NewFunction;

static NewFunction
describe(const char *bare_name, const Source *source)
{
	NewFunction wanted = {.source = source};

	wanted.schema =
		QualifiedNameGetCreationNamespace(textToQualifiedNameList(cstring_to_text(bare_name)), &wanted.name);
	wanted.prototype = query_prototype(source, GetUserId());
	return wanted;
}

static void
refuse_duplicate(Oid function)
{
	if (!OidIsValid(function))
		return;
	ereport(ERROR, errcode(ERRCODE_DUPLICATE_FUNCTION),
			errmsg("function %s already exists", format_procedure(function)),
			is_lookup_function_oid(function)
				? errhint("Use detmphf_create_or_replace_function, or detmphf_refresh_function.")
				: errdetail("It is not a lookup function."));
}

static void
explain_new_function(Oid function, const Prototype *prototype)
{
	ereport(NOTICE,
			errmsg("the contents of function %s can be read by every role in the database",
				   format_procedure(function)),
			errhint("Keep private data in a table, and use detmphf_get."));
	for (int32 i = 0; i < prototype->argument_count; i++)
	{
		if (prototype->arguments[i] == INT2OID)
			ereport(NOTICE,
					errmsg("argument %d of function %s takes no integer such as 2 without a cast", i + 1,
						   format_procedure(function)),
					errhint("To accept both, cast column %d of the query to integer, and use "
							"detmphf_create_or_replace_function.",
							i + 1));
	}
}

static Oid
store(const NewFunction *wanted, dm_bytes dictionary)
{
	Oid function =
		store_new_function(wanted->schema, wanted->name, &wanted->prototype, wanted->source, dictionary);

	explain_new_function(function, &wanted->prototype);
	return function;
}

static Oid
create(const NewFunction *wanted)
{
	refuse_duplicate(prototype_find(wanted->schema, wanted->name, &wanted->prototype));
	return store(wanted, query_build(wanted->source, GetUserId(), &wanted->prototype));
}

Oid
create_lookup_function(const char *name, const Source *source)
{
	NewFunction wanted = describe(name, source);

	return create(&wanted);
}

/* DROP FUNCTION takes some dependents with it unasked: on PostgreSQL 14, even a generated column. */
static void
refuse_automatic_dependents(Oid function)
{
	ListCell *cell;

	foreach (cell, catalog_dependents(ProcedureRelationId, function))
	{
		Form_pg_depend row = (Form_pg_depend) GETSTRUCT((HeapTuple) lfirst(cell));
		ObjectAddress dependent = {row->classid, row->objid, row->objsubid};

		if (row->deptype == DEPENDENCY_AUTO)
			ereport(ERROR, errcode(ERRCODE_DEPENDENT_OBJECTS_STILL_EXIST),
					errmsg("%s depends on function %s", getObjectDescription(&dependent, false),
						   format_procedure(function)));
	}
}

/* DROP FUNCTION names the dependents, but would speak of dropping, and advise CASCADE. */
static void
drop_for_new_types(Oid function, const Prototype *wanted)
{
	MemoryContext caller = CurrentMemoryContext;
	const char *name = format_procedure(function);
	const char *declaration = prototype_declaration(wanted, false);

	/* This waits for a dependent that is being added. */
	(void) interlock_exclude_writers(function, false);
	PG_TRY();
	{
		refuse_automatic_dependents(function);
		store_run_command(psprintf("DROP FUNCTION %s", format_procedure_qualified(function)), NULL);
	}
	PG_CATCH();
	{
		if (geterrcode() != ERRCODE_DEPENDENT_OBJECTS_STILL_EXIST)
			PG_RE_THROW();
		MemoryContextSwitchTo(caller);

		ErrorData *error = CopyErrorData();

		FlushErrorState();
		error->detail = error->detail != NULL ? error->detail : error->message;
		error->message =
			psprintf("cannot change the types of function %s because other objects depend on it", name);
		error->hint = psprintf("The query gives %s. Drop those objects first, or cast the query's columns "
							   "to the function's types.",
							   declaration);
		ReThrowError(error);
	}
	PG_END_TRY();
	interlock_discard_plans();
}

/* NULL stands for the built-in default, as in pg_proc. */
static Acl *
read_privileges(Oid function)
{
	HeapTuple procedure = definition_fetch(function);
	bool is_null;
	Datum privileges = SysCacheGetAttr(PROCOID, procedure, Anum_pg_proc_proacl, &is_null);
	Acl *copy = is_null ? NULL : DatumGetAclPCopy(privileges);

	ReleaseSysCache(procedure);
	return copy;
}

/* In place of whatever ALTER DEFAULT PRIVILEGES gave the function. */
static void
set_privileges(Oid function, Oid owner, Acl *privileges)
{
	Acl *given = read_privileges(function);
	Oid *old_roles;
	Oid *new_roles;

	if (privileges == NULL && given == NULL)
		return;
	if (privileges == NULL)
		privileges = acldefault(OBJECT_FUNCTION, owner);

	int old_count = aclmembers(given, &old_roles);
	int new_count = aclmembers(privileges, &new_roles);

	store_column(function, Anum_pg_proc_proacl, PointerGetDatum(privileges));
	updateAclDependencies(ProcedureRelationId, function, 0, owner, old_count, old_roles, new_count,
						  new_roles);
}

/* PostgreSQL cannot change a function's types, so a new one takes over the owner, privileges and comment. */
static Oid
replace_types(const Definition *old, const NewFunction *wanted)
{
	Oid namesake = prototype_find(wanted->schema, wanted->name, &wanted->prototype);

	if (namesake != old->function)
		refuse_duplicate(namesake);

	/* The query may call the old function. */
	dm_bytes dictionary = query_build(wanted->source, old->owner, &wanted->prototype);
	Acl *privileges = read_privileges(old->function);
	char *comment = GetComment(old->function, ProcedureRelationId, 0);

	drop_for_new_types(old->function, &wanted->prototype);

	Oid function = store(wanted, dictionary);

	if (old->owner != GetUserId())
		store_run_command(psprintf("ALTER FUNCTION %s OWNER TO %s", format_procedure_qualified(function),
								   quote_identifier(GetUserNameFromId(old->owner, false))),
						  NULL);
	set_privileges(function, old->owner, privileges);
	CreateComments(function, ProcedureRelationId, 0, comment);
	CommandCounterIncrement();
	return function;
}

/*
 * Makes a second run of a migration wait for the first, which may be about to
 * create the function.  PostgreSQL locks a schema only as its part 0, so the
 * other parts can stand for names.  Two names that share one only wait needlessly.
 */
static void
lock_name(const NewFunction *wanted)
{
	uint32 hash = hash_bytes((const unsigned char *) wanted->name, (int) strlen(wanted->name));

	LockDatabaseObject(NamespaceRelationId, wanted->schema, (uint16) (1 + hash % PG_UINT16_MAX),
					   ExclusiveLock);
}

static char *
signature_of(const NewFunction *wanted, const char *arguments)
{
	return psprintf("%s%s", quote_qualified_identifier(get_namespace_name(wanted->schema), wanted->name),
					arguments);
}

/* InvalidOid if there is no such function. */
static Oid
find_signature(const char *signature)
{
	LOCAL_FCINFO(call, 1);

	InitFunctionCallInfoData(*call, NULL, 1, InvalidOid, NULL, NULL);
	call->args[0] = (NullableDatum){CStringGetTextDatum(signature), false};

	Datum function = to_regprocedure(call);

	return call->isnull ? InvalidOid : DatumGetObjectId(function);
}

static Oid
create_or_replace(const NewFunction *wanted, Oid function)
{
	if (!OidIsValid(function))
		function = lookup_function_find(
			list_make2(makeString(get_namespace_name(wanted->schema)), makeString(wanted->name)));
	if (!OidIsValid(function))
		return create(wanted);
	refresh_claim(function);

	Definition *old = definition_read_body(function);

	if (!prototype_equal(&old->prototype, &wanted->prototype))
		return replace_types(old, wanted);
	(void) refresh_from_source(old, wanted->source);
	return function;
}

Oid
create_or_replace_lookup_function(const char *name, const Source *source)
{
	const char *arguments = name_argument_list(name);
	NewFunction wanted = describe(arguments != NULL ? pnstrdup(name, arguments - name) : name, source);

	lock_name(&wanted);
	if (arguments == NULL)
		return create_or_replace(&wanted, InvalidOid);

	const char *signature = signature_of(&wanted, arguments);
	Oid function = create_or_replace(&wanted, find_signature(signature));

	if (find_signature(signature) != function)
		ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
				errmsg("query does not fit the signature %s", name),
				errdetail("It gives %s.", prototype_declaration(&wanted.prototype, false)),
				errhint("Cast the query's columns, or give the name without argument types."));
	return function;
}
