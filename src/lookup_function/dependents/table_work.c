/*
 * Changes to a table's owner and back, and keeps the owner's rows out of the
 * errors that the caller sees.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/relation.h"
#include "catalog/objectaddress.h"
#include "miscadmin.h"
#include "utils/acl.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/rls.h"

#include "lookup_function/dependents/table_work.h"
#include "pg/base/role.h"

static bool
may_read_every_row(Oid table)
{
	return pg_class_aclcheck(table, GetUserId(), ACL_SELECT) == ACLCHECK_OK &&
		   check_enable_rls(table, InvalidOid, true) != RLS_ENABLED;
}

/*
 * Also sets the safe path.  If the role changes, the expressions of the table's
 * indexes are planned again at their next use.
 */
static SavedRole
enter_table_owner(Oid table_id)
{
	Relation table = relation_open(table_id, AccessShareLock);
	Oid owner = table->rd_rel->relowner;
	List *indexes = owner != GetUserId() ? RelationGetIndexList(table) : NIL;
	ListCell *cell;

	foreach (cell, indexes)
	{
		Relation index = index_open(lfirst_oid(cell), AccessShareLock);

		forget_index_expressions(index);
		index_close(index, AccessShareLock);
	}
	relation_close(table, AccessShareLock);
	return role_enter(owner, SAFE_SEARCH_PATH);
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
table_work_describe(Oid class, Oid object, AttrNumber column)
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
table_work_run(Oid table, Oid other_table, const char **dependent, void (*work)(void *argument),
			   void *argument)
{
	bool readable =
		may_read_every_row(table) && (!OidIsValid(other_table) || may_read_every_row(other_table));
	const char *name = get_rel_name(table);
	MemoryContext context = CurrentMemoryContext;
	ErrorContextCallback callback = {error_context_stack, name_dependent, (void *) dependent};
	SavedRole saved = enter_table_owner(table);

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
