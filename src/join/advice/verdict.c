/*
 * Puts what a study found about a table into a reason, and the command that is due next.
 * No reason has a count in it, since the caller may not be allowed to see every row.
 */
#include "postgres.h"

#include "access/relation.h"
#include "access/visibilitymap.h"
#include "catalog/index.h"
#include "catalog/pg_am.h"
#include "commands/defrem.h"
#include "storage/bufmgr.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/ruleutils.h"

#include "index/inspect/status.h"
#include "join/advice/study.h"

/* A VACUUM is due when a smaller share of a table's pages is marked all-visible. */
#define VISIBLE_SHARE 0.9

static const char *
qualified_name(Oid relation)
{
	return quote_qualified_identifier(get_namespace_name_or_temp(get_rel_namespace(relation)),
									  get_rel_name(relation));
}

static const char *
key_text(Oid table, Node *key)
{
	const char *text = deparse_expression(key, deparse_context_for(get_rel_name(table), table), false, true);

	return IsA(key, Var) ? text : psprintf("(%s)", text);
}

static const char *
included_columns(const Candidate *candidate)
{
	StringInfo text = makeStringInfo();
	ListCell *cell;

	foreach (cell, candidate->extra)
		appendStringInfo(
			text, "%s%s", text->len > 0 ? ", " : "",
			quote_identifier(get_attname(candidate->joined->table, (AttrNumber) lfirst_int(cell), false)));
	return text->data;
}

/* The index has a name, so that the same advice from two queries makes it once. */
static const char *
create_command(const Candidate *candidate)
{
	Oid table = candidate->joined->table;
	StringInfo keys = makeStringInfo();
	StringInfo name = makeStringInfo();
	ListCell *cell;

	foreach (cell, candidate->keys)
	{
		const Var *key = lfirst(cell);

		appendStringInfo(keys, "%s%s", keys->len > 0 ? ", " : "", key_text(table, lfirst(cell)));
		appendStringInfo(name, "%s%s", name->len > 0 ? "_" : "",
						 IsA(key, Var) ? get_attname(table, key->varattno, false) : "expr");
	}
	return psprintf("CREATE INDEX IF NOT EXISTS %s ON %s USING detmphf (%s)%s",
					quote_identifier(ChooseRelationName(get_rel_name(table), name->data, "detmphf",
														get_rel_namespace(table), false)),
					qualified_name(table), keys->data,
					candidate->extra != NIL ? psprintf(" INCLUDE (%s)", included_columns(candidate)) : "");
}

static const char *
refusal_reason(Refusal refusal)
{
	switch (refusal)
	{
		case REFUSAL_SETTINGS:
			return "The node is switched off, by detmphf.enable_join or by the planner's enable settings.";
		case REFUSAL_JOIN_TYPE:
			return "In this kind of join the node cannot look rows up in this table, for example because its "
				   "unmatched rows are kept.";
		case REFUSAL_LATERAL:
			return "A side of the join has a lateral reference, which needs a nested loop.";
		case REFUSAL_NOT_A_TABLE:
			return "The table is in a subquery, view or UNION that is planned by itself. Join the table itself.";
		case REFUSAL_EMPTY_TABLE:
			return "The query's conditions leave no row of the table.";
		case REFUSAL_OTHER_SCAN:
			return "The table is sampled, is foreign, or is scanned by another extension.";
		case REFUSAL_NO_INDEX:
			return "The table has no detmphf index.";
		case REFUSAL_FEW_ROWS:
			return "Both sides have so few rows that there is nothing to gain.";
		case REFUSAL_ONE_TIME_CONDITION:
			return "The join has a condition that uses no column, which the node cannot test.";
		case REFUSAL_VOLATILE:
			return "The key or a condition on the table has a volatile function. Call it above the join.";
		case REFUSAL_PLACEHOLDER:
			return "The outer join must compute a column of a subquery. Compute it outside the subquery.";
		case REFUSAL_ANONYMOUS_RECORD:
			return "A record of no named type passes through the join. Cast it, or build it above the join.";
		case REFUSAL_PARTITIONED_TARGET:
			return "The statement changes a partitioned table, whose rows cannot pass through the node.";
		case REFUSAL_PREDICATE:
			return "The table's detmphf index is partial, and the query does not imply its predicate.";
		case REFUSAL_KEY_NOT_GIVEN:
			return "The join's equality is of types or of a collation that a detmphf index cannot compare.";
		case REFUSAL_KEY_HAS_SUBPLAN:
			return "The join is in a subquery that is planned by itself, and its key holds another subquery.";
		case REFUSAL_KEY_NOT_LEAKPROOF:
			return "The table has row-level security, and the equality of the key is not leakproof.";
		case REFUSAL_ONLY_CONSTANTS:
			return "The key is compared with a constant, so there is nothing for the node to look up.";
		case REFUSAL_PARTITION_LACKS_INDEX:
			return "A partition lacks the detmphf index that the others have.";
		case REFUSAL_NONE:
			break;
	}
	return "The planner expects another plan to cost less.";
}

/* Why the indexes that exist do not serve the join. */
static const char *
present_reason(const JoinedTable *joined, const Candidate *candidate)
{
	ListCell *cell;

	if (joined->refusal != REFUSAL_NO_INDEX && joined->refusal != REFUSAL_KEY_NOT_GIVEN)
		return refusal_reason(joined->refusal);
	foreach (cell, candidate->keys)
		if (!IsA(lfirst(cell), Var))
			return psprintf("The join has a cast or a function on the key, and no detmphf index is on %s.",
							key_text(joined->table, lfirst(cell)));
	if (joined->refusal == REFUSAL_NO_INDEX)
		return get_rel_relkind(joined->table) == RELKIND_PARTITIONED_TABLE
				   ? "The table, or a partition of it, has no detmphf index."
				   : refusal_reason(joined->refusal);
	return psprintf(
		"The join has no equality for key column %s of index %s.",
		TextDatumGetCString(DirectFunctionCall3(pg_get_indexdef_ext, ObjectIdGetDatum(joined->refused_index),
												Int32GetDatum(joined->keys_given + 1), BoolGetDatum(true))),
		qualified_name(joined->refused_index));
}

static Verdict
advise_index(const JoinedTable *joined, const Candidate *candidate)
{
	const char *reason;

	if (candidate->existing != NULL)
		reason =
			psprintf("The table is too large for hash memory, and each match is fetched from it, because "
					 "its index does not include all of: %s.",
					 included_columns(candidate));
	else if (joined->offer != NULL)
		reason = "The query also joins the table by a key that has no detmphf index.";
	else
		reason = present_reason(joined, candidate);
	return (Verdict){reason, create_command(candidate)};
}

/* The visibility map is asked, because the planner's figure is as old as the last VACUUM or ANALYZE. */
static bool
needs_vacuum(const List *indexes)
{
	double pages = 0;
	double visible_pages = 0;
	ListCell *cell;

	foreach (cell, indexes)
	{
		Relation table = relation_open(IndexGetRelation(lfirst_oid(cell), false), AccessShareLock);
		BlockNumber visible;

		if (table->rd_rel->relam == HEAP_TABLE_AM_OID)
		{
			visibilitymap_count(table, &visible, NULL);
			visible_pages += visible;
			pages += RelationGetNumberOfBlocks(table);
		}
		relation_close(table, AccessShareLock);
	}
	return visible_pages < VISIBLE_SHARE * pages;
}

/* Only ANALYZE tells the planner how many different values an expression has. */
static bool
needs_analyze(Oid index_id)
{
	Relation index = relation_open(index_id, AccessShareLock);
	bool lacking = false;

	for (AttrNumber i = 0; i < index->rd_index->indnkeyatts; i++)
		lacking |=
			index->rd_index->indkey.values[i] == 0 && get_attavgwidth(index_id, (AttrNumber) (i + 1)) == 0;
	lacking &= index->rd_rel->reltuples > 0;
	relation_close(index, AccessShareLock);
	return lacking;
}

/* For a table whose index serves the join.  One that is loaded needs no upkeep. */
static Verdict
advise_upkeep(const JoinedTable *joined)
{
	const IndexOffer *offer = joined->offer;
	ListCell *cell;

	if (!offer->fits && (joined->uses_node || offer->outer_rows >= MANY_OUTER_ROWS))
	{
		foreach (cell, offer->indexes)
		{
			Relation index = relation_open(lfirst_oid(cell), AccessShareLock);
			bool due = index_needs_reindex(index);
			bool concurrently = !index->rd_index->indisexclusion;

			relation_close(index, AccessShareLock);
			if (due)
				return (Verdict){"The index has many pending or dead rows, which slow every probe.",
								 psprintf("REINDEX INDEX %s%s", concurrently ? "CONCURRENTLY " : "",
										  qualified_name(lfirst_oid(cell)))};
		}
		if (offer->covered && needs_vacuum(offer->indexes))
			return (Verdict){"Many pages are not marked all-visible, so matches are checked in the table.",
							 psprintf("VACUUM %s", qualified_name(joined->table))};
	}
	if (!joined->uses_node && offer->outer_rows >= MANY_OUTER_ROWS &&
		needs_analyze(linitial_oid(offer->indexes)))
		return (Verdict){"The planner has no statistics on the index's expression.",
						 psprintf("ANALYZE %s", qualified_name(joined->table))};
	if (!joined->uses_node)
		return (Verdict){.reason = refusal_reason(REFUSAL_NONE)};
	if (offer->fits)
		return (Verdict){.reason = "The node is used, and the table's rows fit in hash memory."};
	return (Verdict){.reason = offer->covered
								   ? "The node is used, and its index has every column that the join needs."
								   : "The node is used, and fetches each match from the table."};
}

/* How far a candidate came.  The one that came farthest speaks for its table. */
static int32
progress(const Candidate *candidate)
{
	bool tried = candidate->offered || candidate->refusal != REFUSAL_NONE;

	return (candidate->obstacle == NULL) + tried + candidate->offered + candidate->chosen + candidate->gains;
}

/* For a table that no index serves, and that gains from none. */
static const char *
reason_to_leave(const JoinedTable *joined, const Candidate *candidate)
{
	/* No join of it had a condition left. */
	if (joined->refusal == REFUSAL_NONE)
		return refusal_reason(REFUSAL_ONLY_CONSTANTS);

	/* The join's tests come in the order of the refusals, and those before this one need no index. */
	if (candidate == NULL || joined->refusal < REFUSAL_NO_INDEX)
		return refusal_reason(joined->refusal);
	if (candidate->obstacle != NULL)
		return candidate->obstacle;
	if (!candidate->offered && candidate->refusal != REFUSAL_NONE)
		return refusal_reason(candidate->refusal);

	const char *prospect = "This table is the larger side of the join, so an index belongs on the other.";

	if (candidate->chosen)
		prospect = "The join has too few rows to gain from a new index.";
	else if (candidate->offered)
		prospect = "With a new index, the planner would still prefer another plan.";
	return psprintf("%s %s", present_reason(joined, candidate), prospect);
}

Verdict
verdict_for(const JoinedTable *joined)
{
	const Candidate *best = NULL;
	ListCell *cell;

	foreach (cell, joined->candidates)
		if (best == NULL || progress(lfirst(cell)) > progress(best))
			best = lfirst(cell);
	if (best != NULL && best->gains)
		return advise_index(joined, best);
	if (joined->under_not_in && !joined->uses_node)
		return (Verdict){
			.reason = "PostgreSQL does not plan NOT IN as a join. Write NOT EXISTS, which means the same "
					  "if neither side has nulls."};
	if (joined->offer != NULL)
		return advise_upkeep(joined);
	return (Verdict){.reason = reason_to_leave(joined, best)};
}
