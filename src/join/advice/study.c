/*
 * Plans a query as it is, and then with the indexes that might help it.  Nothing is run.
 */
#include "postgres.h"

#include "executor/executor.h"
#include "miscadmin.h"
#include "optimizer/plancat.h"
#include "parser/analyze.h"
#include "tcop/tcopprot.h"
#include "tcop/utility.h"
#include "utils/memutils.h"

#include "join/advice/study.h"
#include "join/base/plans.h"
#include "pg/base/compat.h"

/* An inner scan is large from about a millisecond, in the units of JoinPlan's load_price. */
#define LARGE_LOAD_PRICE 1000

/* Probing counts as sparing that scan only if the whole query costs at most this share of what it did. */
#define SPARED_COST_SHARE 0.8

typedef struct Statement
{
	const char *text;
	List *queries; /* rules can make several of one */
	Cost cost;	   /* with the real indexes alone */
} Statement;

static Study *current;
static get_relation_info_hook_type previous_hook;

/* A function that is folded to a constant may run queries of its own, which must see no candidate. */
static bool
is_studied(const PlannerInfo *root)
{
	return current != NULL && root->glob != NULL && root->glob->boundParams == current->mark;
}

static void
observe(const JoinDecision *decision)
{
	if (!is_studied(decision->pair->root))
		return;

	MemoryContext planner_memory = MemoryContextSwitchTo(current->memory);

	listen_to_decision(current, decision);
	MemoryContextSwitchTo(planner_memory);
}

static void
add_candidates(PlannerInfo *root, Oid table, bool has_children, RelOptInfo *relation)
{
	if (previous_hook != NULL)
		previous_hook(root, table, has_children, relation);
	if (is_studied(root) && current->trying && !has_children)
		add_hypothetical_indexes(current, root, relation);
}

/* The hook stays, since another library may chain its own to it at any time.  It is idle between studies. */
static void
install_hook(void)
{
	static bool installed;

	if (installed)
		return;
	previous_hook = get_relation_info_hook;
	get_relation_info_hook = add_candidates;
	installed = true;
}

static List *
children_of(const Plan *plan)
{
	switch (nodeTag(plan))
	{
		case T_Append:
			return ((const Append *) plan)->appendplans;
		case T_MergeAppend:
			return ((const MergeAppend *) plan)->mergeplans;
		case T_SubqueryScan:
			return list_make1(((const SubqueryScan *) plan)->subplan);
		case T_CustomScan:
			return ((const CustomScan *) plan)->custom_plans;
		default:
			return list_make2(plan->lefttree, plan->righttree);
	}
}

/* The rows of an outer side before earlier joins thin it out, which this join's key filter would help to do.
 */
static double
rows_before_joins(const Plan *plan)
{
	const Plan *below = NULL;

	if (plan_is_node(plan, &join_node_methods))
		below = list_nth(children_of(plan), OUTER_CHILD);
	else if (IsA(plan, HashJoin) || IsA(plan, NestLoop) || IsA(plan, MergeJoin) || IsA(plan, Gather))
		below = plan->lefttree;
	return below != NULL ? Max(plan->plan_rows, rows_before_joins(below)) : plan->plan_rows;
}

/* The load's price is in microseconds, and a match that is found by probing may take one. */
static bool
spares_large_scan(const CustomScan *node, const JoinPlan *join)
{
	return !join->loads_at_once && join->load_price >= Max(LARGE_LOAD_PRICE, node->scan.plan.plan_rows);
}

static void
note_node(Study *study, const CustomScan *node, bool cheaper)
{
	JoinPlan join = join_plan_load(node);
	double outer_rows = rows_before_joins(list_nth(node->custom_plans, OUTER_CHILD));
	Candidate *candidate = find_candidate(study, linitial_oid(join.indexes));
	IndexOffer *offer = find_offer(study, join.table, linitial_oid(join.indexes));

	if (candidate != NULL)
	{
		candidate->chosen = true;
		candidate->gains |= outer_rows >= MANY_OUTER_ROWS || (cheaper && spares_large_scan(node, &join));
	}
	else if (offer != NULL && !study->trying)
	{
		offer->joined->uses_node = true;
		offer->joined->offer = offer;
	}
}

static void
note_nodes(Study *study, const List *plans, bool cheaper)
{
	ListCell *cell;

	check_stack_depth();
	foreach (cell, plans)
	{
		const Plan *plan = lfirst(cell);

		if (plan == NULL)
			continue;
		if (plan_is_node(plan, &join_node_methods))
			note_node(study, (const CustomScan *) plan, cheaper);
		note_nodes(study, children_of(plan), cheaper);
	}
}

/* Returns a PlannedStmt for each query. */
static List *
plan_statement(Study *study, const Statement *statement)
{
	Study *enclosing = current;
	void (*enclosing_observer)(const JoinDecision *) = join_observer;
	List *volatile plans = NIL;

	study->offers = NIL;
	current = study;
	join_observer = observe;
	PG_TRY();
	{
		plans = pg_plan_queries(copyObject(statement->queries), statement->text, CURSOR_OPT_PARALLEL_OK,
								study->mark);
	}
	PG_FINALLY();
	{
		current = enclosing;
		join_observer = enclosing_observer;
	}
	PG_END_TRY();
	return plans;
}

/* A rule's NOTIFY has no plan. */
static Cost
total_cost(const List *plans)
{
	Cost cost = 0;
	ListCell *cell;

	foreach (cell, plans)
		if (lfirst_node(PlannedStmt, cell)->planTree != NULL)
			cost += lfirst_node(PlannedStmt, cell)->planTree->total_cost;
	return cost;
}

static void
read_plans(Study *study, const Statement *statement, const List *plans)
{
	bool cheaper = total_cost(plans) <= SPARED_COST_SHARE * statement->cost;
	ListCell *cell;

	foreach (cell, plans)
	{
		const PlannedStmt *plan = lfirst(cell);

		note_nodes(study, lcons(plan->planTree, list_copy(plan->subplans)), cheaper);
	}
}

/* Adds the columns that the candidates' offers lacked.  False if there were none. */
static bool
cover_candidates(Study *study)
{
	bool changed = false;
	ListCell *cell;

	foreach (cell, study->offers)
	{
		const IndexOffer *offer = lfirst(cell);

		changed |= candidate_cover(find_candidate(study, linitial_oid(offer->indexes)), offer);
	}
	return changed;
}

static void
try_candidates(Study *study, const Statement *statement, Oid only_table, bool last_resort)
{
	bool any = false;
	ListCell *cell;

	foreach (cell, study->candidates)
	{
		Candidate *candidate = lfirst(cell);

		candidate->on_trial =
			candidate->obstacle == NULL && candidate->last_resort == last_resort &&
			(!OidIsValid(only_table) || candidate->joined->table == only_table) &&
			(candidate->existing == NULL || candidate_cover(candidate, candidate->existing));
		any |= candidate->on_trial;
	}
	if (!any)
		return;
	study->trying = true;

	List *plans = plan_statement(study, statement);

	if (cover_candidates(study))
		plans = plan_statement(study, statement);
	read_plans(study, statement, plans);
}

static bool
has_or_gains_node(const Study *study)
{
	ListCell *cell;

	foreach (cell, study->candidates)
	{
		const Candidate *candidate = lfirst(cell);

		if (candidate->gains || (candidate->joined->uses_node && !candidate->last_resort))
			return true;
	}
	return false;
}

static List *
parse_statement(const char *text)
{
	List *statements = pg_parse_query(text);
	Oid *parameter_types = NULL;
	int parameters = 0;

	if (list_length(statements) != 1)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("query must be one statement, but has %d", list_length(statements))));

	RawStmt *raw = linitial(statements);
	Query *query = analyze_with_any_parameters(raw, text, &parameter_types, &parameters);

	if (query->commandType == CMD_UTILITY)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("cannot advise on %s", GetCommandTagName(CreateCommandTag(raw->stmt))),
						errhint("Give a SELECT, INSERT, UPDATE, DELETE or MERGE.")));
	return pg_rewrite_query(query);
}

/* An error's position is in the studied query, and not in the one that the client sent. */
static void
point_into_query(void *text)
{
	int position = geterrposition();

	if (position <= 0)
		return;
	errposition(0);
	internalerrposition(position);
	internalerrquery(text);
}

static List *
study_statement(Statement *statement, Oid only_table)
{
	Study study = {.memory = CurrentMemoryContext, .mark = makeParamList(0)};
	List *plans = plan_statement(&study, statement);
	ListCell *cell;

	foreach (cell, plans)
		if (!check_plan_privileges(lfirst_node(PlannedStmt, cell), !OidIsValid(only_table)))
			return NIL;
	statement->cost = total_cost(plans);
	read_plans(&study, statement, plans);
	foreach (cell, statement->queries)
		note_not_in(&study, lfirst(cell));

	/* An index on a table of facts is large, and would push those of the small tables out of the plan. */
	try_candidates(&study, statement, only_table, false);
	if (!has_or_gains_node(&study) && !OidIsValid(only_table))
		try_candidates(&study, statement, only_table, true);
	return study.tables;
}

List *
study_query(const char *text, Oid only_table)
{
	ErrorContextCallback context = {error_context_stack, point_into_query, unconstify(char *, text)};

	install_hook();
	error_context_stack = &context;

	List *tables = study_statement(&(Statement){.text = text, .queries = parse_statement(text)}, only_table);

	error_context_stack = context.previous;
	return tables;
}
