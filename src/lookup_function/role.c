/*
 * Changes to an object's owner and back, and keeps the owner's rows out of the
 * errors that the caller sees.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/objectaddress.h"
#include "catalog/pg_class.h"
#include "miscadmin.h"
#include "utils/acl.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/rls.h"
#include "utils/syscache.h"

#include "lookup_function/role.h"

SavedRole
role_enter(Oid role, const char *search_path)
{
	SavedRole saved;

	GetUserIdAndSecContext(&saved.user, &saved.security_context);
	SetUserIdAndSecContext(role, saved.security_context | SECURITY_RESTRICTED_OPERATION);
	saved.guc_level = NewGUCNestLevel();
	set_config_option("search_path", psprintf("%s%spg_temp", search_path, search_path[0] != '\0' ? ", " : ""),
					  PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE, true, 0, false);
	return saved;
}

void
role_leave(SavedRole saved)
{
	AtEOXact_GUC(false, saved.guc_level);
	SetUserIdAndSecContext(saved.user, saved.security_context);
}

static bool
may_read_every_row(Oid table)
{
	return pg_class_aclcheck(table, GetUserId(), ACL_SELECT) == ACLCHECK_OK &&
		   check_enable_rls(table, InvalidOid, true) != RLS_ENABLED;
}

static Oid
table_owner(Oid table)
{
	HeapTuple tuple = SearchSysCache1(RELOID, ObjectIdGetDatum(table));

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for relation %u", table);

	Oid owner = ((Form_pg_class) GETSTRUCT(tuple))->relowner;

	ReleaseSysCache(tuple);
	return owner;
}

/* The message of a failed cast quotes the value, so hiding the detail would not do. */
static void
rethrow_without_rows(const char *table)
{
	ErrorData *error = CopyErrorData();
	int category = ERRCODE_TO_CATEGORY(error->sqlerrcode);

	/* These are about other sessions and not about rows, and tell the caller to try again. */
	if (category == ERRCODE_OPERATOR_INTERVENTION || category == ERRCODE_TRANSACTION_ROLLBACK ||
		error->sqlerrcode == ERRCODE_LOCK_NOT_AVAILABLE || error->sqlerrcode == ERRCODE_OBJECT_IN_USE)
		PG_RE_THROW();

	FlushErrorState();
	ereport(ERROR, errcode(error->sqlerrcode),
			error->constraint_name != NULL ? errmsg("refresh would violate constraint \"%s\" in table \"%s\"",
													error->constraint_name, table)
										   : errmsg("could not bring table \"%s\" up to date", table),
			errdetail("The cause is in the server log, because it can quote rows that you may not read."),
			errdetail_log("%s: %s", error->message, error->detail != NULL ? error->detail : "no detail"));
}

char *
role_describe(Oid class, Oid object, AttrNumber column)
{
	ObjectAddress address = {class, object, column};

	return psprintf("%s %s", getObjectTypeDescription(&address, false), getObjectIdentity(&address, false));
}

static void
name_dependent(void *dependent)
{
	errcontext("while bringing %s up to date", *(const char **) dependent);
}

void
role_work_on_table(Oid table, Oid other_table, const char **dependent, void (*work)(void *argument),
				   void *argument)
{
	bool readable =
		may_read_every_row(table) && (!OidIsValid(other_table) || may_read_every_row(other_table));
	const char *name = get_rel_name(table);
	MemoryContext context = CurrentMemoryContext;
	ErrorContextCallback callback = {error_context_stack, name_dependent, (void *) dependent};
	SavedRole saved = role_enter(table_owner(table), SAFE_SEARCH_PATH);

	error_context_stack = &callback;
	PG_TRY();
	{
		work(argument);
	}
	PG_CATCH();
	{
		if (readable)
			PG_RE_THROW();
		MemoryContextSwitchTo(context);
		rethrow_without_rows(name);
	}
	PG_END_TRY();
	error_context_stack = callback.previous;
	role_leave(saved);
}
