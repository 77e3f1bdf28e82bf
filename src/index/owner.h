/*
 * Evaluating an index's expressions outside a build.
 *
 * They are the table owner's code, and must not run with the caller's rights.
 * Nor may the caller choose what names in them mean while they run with the
 * owner's.  An error leaves the scope by itself.
 */
#ifndef DETMPHF_INDEX_OWNER_H
#define DETMPHF_INDEX_OWNER_H

#include "miscadmin.h"
#include "utils/guc.h"
#include "utils/rel.h"

typedef struct OwnerScope
{
	Oid user;
	int security;
	int settings;
} OwnerScope;

static inline OwnerScope
owner_enter(Relation heap)
{
	OwnerScope scope;

	GetUserIdAndSecContext(&scope.user, &scope.security);
	SetUserIdAndSecContext(heap->rd_rel->relowner, scope.security | SECURITY_RESTRICTED_OPERATION);
	scope.settings = NewGUCNestLevel();
	set_config_option("search_path", "pg_catalog, pg_temp", PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE, true,
					  0, false);
	return scope;
}

static inline void
owner_leave(OwnerScope scope)
{
	AtEOXact_GUC(false, scope.settings);
	SetUserIdAndSecContext(scope.user, scope.security);
}

#endif
