/*
 * Defines the settings of the join.
 */
#include "postgres.h"

#include <limits.h>

#include "utils/guc.h"

#include "join/base/settings.h"

bool join_enabled = true;
int join_load_after = LOAD_WHEN_IT_PAYS;

void
join_define_settings(void)
{
	DefineCustomBoolVariable("detmphf.enable_join", "Enables the planner's use of detmphf join plans.", NULL,
							 &join_enabled, true, PGC_USERSET, GUC_EXPLAIN, NULL, NULL, NULL);
	DefineCustomIntVariable(
		"detmphf.join_load_after", "Sets after how many outer rows a detmphf join loads its inner side.",
		"-1 leaves that to the join.  Other values are for tests and measurements.", &join_load_after,
		LOAD_WHEN_IT_PAYS, LOAD_WHEN_IT_PAYS, INT_MAX, PGC_USERSET, GUC_EXPLAIN, NULL, NULL, NULL);
}
