/*
 * What the two nodes use to describe themselves to EXPLAIN.
 */
#ifndef DETMPHF_JOIN_BASE_EXPLAIN_H
#define DETMPHF_JOIN_BASE_EXPLAIN_H

#include "commands/explain.h"
#include "nodes/makefuncs.h"
#include "utils/ruleutils.h"

#if PG_VERSION_NUM >= 180000
#include "commands/explain_format.h"
#include "commands/explain_state.h"
#endif

/* Shows conditions that belong to a plan node, if there are any.  Qualified names include the table's. */
static inline void
explain_conditions(const char *label, List *conditions, Plan *plan, bool qualified, List *ancestors,
				   ExplainState *explain)
{
	if (conditions == NIL)
		return;

	List *context = set_deparse_context_plan(explain->deparse_cxt, plan, ancestors);

	ExplainPropertyText(
		label, deparse_expression((Node *) make_ands_explicit(conditions), context, qualified, false),
		explain);
}

/* As the server does, it shows the mean of a loop, and leaves a zero out of plain text. */
static inline void
explain_removed_rows(const char *label, double rows, const Instrumentation *measured, ExplainState *explain)
{
	if (rows > 0 || explain->format != EXPLAIN_FORMAT_TEXT)
		ExplainPropertyFloat(label, NULL, rows / Max(measured->nloops, 1), 0, explain);
}

#endif
