/*
 * Changes to another role and back.
 *
 * Setting search_path is not enough.  The server caches the expressions of
 * indexes and the constraints of domains after planning, with the bodies of SQL
 * functions inlined under the path of whoever used them first.  So what one
 * role has left in those caches is not kept for the other.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/acl.h"
#include "utils/guc.h"
#include "utils/inval.h"
#include "utils/rel.h"
#include "utils/syscache.h"

#include "pg/base/index_calls.h"
#include "pg/base/role.h"

static void
switch_user(Oid role, int security_context)
{
	if (role != GetUserId())
		CallSyscacheCallbacks(CONSTROID, 0);
	SetUserIdAndSecContext(role, security_context);
}

SavedRole
role_enter(Oid role, const char *search_path)
{
	SavedRole saved;

	GetUserIdAndSecContext(&saved.user, &saved.security_context);
	switch_user(role, saved.security_context | SECURITY_RESTRICTED_OPERATION);
	saved.guc_level = NewGUCNestLevel();
	set_config_option("search_path", psprintf("%s%spg_temp", search_path, search_path[0] != '\0' ? ", " : ""),
					  PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE, true, 0, false);
	return saved;
}

void
role_leave(SavedRole saved)
{
	AtEOXact_GUC(false, saved.guc_level);
	switch_user(saved.user, saved.security_context);
}

/* An index always has the owner of its table. */
SavedRole
role_enter_index_owner(Relation index)
{
	if (!has_privs_of_role(GetUserId(), index->rd_rel->relowner))
		index_calls_check(index);
	if (index->rd_rel->relowner != GetUserId())
		forget_index_expressions(index);
	return role_enter(index->rd_rel->relowner, SAFE_SEARCH_PATH);
}

/* An invalidation would not do: it leaves these as they are in an index that is open or new. */
void
forget_index_expressions(Relation index)
{
	index->rd_indexprs = NIL;
	index->rd_indpred = NIL;
}
