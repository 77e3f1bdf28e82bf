/*
 * The scripts of 0.2.0 declare detmphf_untyped_array_in as the server's array_in,
 * whose caller chooses the element type.  With it any role can crash the server.
 *
 * Such a script may still be on disk, and any role can run it, so it is stopped
 * here.  A database that already has the function needs the update, since a call
 * does not load this library.  Each session that does load it says so once.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/xact.h"
#include "catalog/objectaccess.h"
#include "catalog/pg_language.h"
#include "catalog/pg_proc.h"
#include "commands/extension.h"
#include "miscadmin.h"
#include "tcop/pquery.h"
#include "utils/catcache.h"
#include "utils/syscache.h"

#include "update/update.h"

static object_access_hook_type next_object_access_hook;
static bool has_checked_database;

/* Returns its OID or InvalidOid.  The name is enough, because only a superuser can declare an internal
 * function. */
static Oid
find_unsafe_input(void)
{
	CatCList *rows = SearchSysCacheList1(PROCNAMEARGSNSP, CStringGetDatum("detmphf_untyped_array_in"));
	Oid function = InvalidOid;

	for (int32 i = 0; i < rows->n_members; i++)
	{
		Form_pg_proc form = (Form_pg_proc) GETSTRUCT(&rows->members[i]->tuple);

		if (form->prolang == INTERNALlanguageId)
			function = form->oid;
	}
	ReleaseSysCacheList(rows);
	return function;
}

static void
warn_once(void)
{
	if (has_checked_database || MyBackendType != B_BACKEND || !IsNormalProcessingMode() ||
		!IsTransactionState() || IsBinaryUpgrade)
		return;
	has_checked_database = true;

	/* The update itself loads the library. */
	if (ActivePortal != NULL && ActivePortal->commandTag == CMDTAG_ALTER_EXTENSION)
		return;
	if (OidIsValid(find_unsafe_input()))
		ereport(WARNING, errmsg("this database lacks a security update of extension \"detmphf\""),
				errhint("The extension's owner should run ALTER EXTENSION detmphf UPDATE."));
}

static void
refuse_unsafe_input(Oid new_function)
{
	if (CurrentExtensionObject != get_extension_oid("detmphf", true))
		return;

	/* Makes the function visible.  It is also the next thing that our caller does. */
	CommandCounterIncrement();
	if (find_unsafe_input() == new_function)
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("the script of version 0.2.0 of extension \"detmphf\" is unsafe"),
				errdetail("It was left behind by that release, and has a security flaw."),
				errhint("Leave out the version, to get the newest one."));
}

static void
watch_object(ObjectAccessType access, Oid catalog, Oid object, int column, void *argument)
{
	if (next_object_access_hook)
		next_object_access_hook(access, catalog, object, column, argument);
	if (access == OAT_POST_CREATE && catalog == ProcedureRelationId && creating_extension)
		refuse_unsafe_input(object);

	/* A library that is preloaded has no database to look at until later. */
	if (access == OAT_FUNCTION_EXECUTE)
		warn_once();
}

void
unsafe_input_init(void)
{
	next_object_access_hook = object_access_hook;
	object_access_hook = watch_object;
	warn_once();
}
