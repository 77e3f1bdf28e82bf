/*
 * What planning a query shows about the tables that it joins.
 *
 * The advice has no rules of its own for when the node is used.  It plans the query and listens to the
 * join's decisions, then plans it again with indexes that do not exist, and looks at which were chosen.
 *
 *	advise.c		the SQL functions
 *	study.c			plans a query, as it is and with hypothetical indexes
 *	listen.c		notes the join's decisions
 *	subqueries.c	finds the tables that the planner never brings to a join
 *	candidate.c		the indexes that might help, and showing them to the planner
 *	trust.c			the tables that must not be planned unasked
 *	verdict.c		the reason and the command for a table
 */
#ifndef DETMPHF_JOIN_ADVICE_STUDY_H
#define DETMPHF_JOIN_ADVICE_STUDY_H

#include "join/plan/path.h"

/* With fewer outer rows, a faster join saves too little to be worth an index or its upkeep. */
#define MANY_OUTER_ROWS 1000

/* What the node offered to do with one index. */
typedef struct IndexOffer
{
	struct JoinedTable *joined;
	Oid inner;			/* the table, or a partition that is joined by itself */
	List *indexes;		/* OIDs, one for each table that the inner side reads */
	double outer_rows;	/* the most of any offer */
	bool fits;			/* in hash memory, so that it can be loaded */
	bool covered;		/* the index has every column that the join uses */
	bool coverable;		/* an index could have them all */
	Bitmapset *columns; /* those and the index's own, by their numbers in the table that the query names */
} IndexOffer;

/* A table that the query joins by equality, and that the caller may read. */
typedef struct JoinedTable
{
	Oid table;
	bool uses_node;
	bool under_not_in;

	/* The refusal that came latest in the join's tests, and so is the nearest to success. */
	Refusal refusal;
	Oid refused_index;
	int32 keys_given; /* of that index */

	IndexOffer *offer; /* with a real index: the one in the plan, if any is */
	List *candidates;
} JoinedTable;

/* An index that could serve one of a table's joins. */
typedef struct Candidate
{
	JoinedTable *joined;
	Oid number;	 /* stands for its OID.  No detmphf index has so low a one */
	List *keys;	 /* expressions, in which the table is relation 1 */
	List *extra; /* the numbers of the columns to include */

	const char *obstacle; /* why it must not be advised, or NULL */
	bool last_resort;	  /* its table is the larger side, and may repeat the key */
	IndexOffer *existing; /* a real index serves the same join */

	bool on_trial;
	bool offered;
	bool chosen;
	bool gains;
	Refusal refusal;
} Candidate;

typedef struct Study
{
	MemoryContext memory; /* outlasts the planner's */
	List *tables;
	List *candidates;
	List *offers; /* of the latest planning */
	bool trying;  /* the planner is shown the candidates that are on trial */

	/* Empty parameters, by which to tell this query from any that is run while it is planned. */
	ParamListInfo mark;
} Study;

/*
 * study.c.  Returns a JoinedTable for each table.  If only_table is valid, no index is tried on
 * another, and a query that the caller may not run gives an empty list in place of an error.
 */
extern List *study_query(const char *text, Oid only_table);

/* listen.c */
extern void listen_to_decision(Study *study, const JoinDecision *decision);
extern IndexOffer *find_offer(const Study *study, Oid inner, Oid first_index);
extern JoinedTable *note_table(Study *study, Oid table);
extern bool caller_may_read(Oid table, AttrNumber column);

/* subqueries.c */
extern void note_not_in(Study *study, Query *query);
extern void note_subquery_column(Study *study, const PlannerInfo *root, Node *key);

/* candidate.c */
extern Candidate *note_candidate(Study *study, JoinedTable *joined, const JoinPair *pair, List *keys);
extern Candidate *find_candidate(const Study *study, Oid index);
extern bool candidate_cover(Candidate *candidate, const IndexOffer *offer);
extern void add_hypothetical_indexes(const Study *study, PlannerInfo *root, RelOptInfo *table);
extern Index named_ancestor(const PlannerInfo *root, Index relation);

/* trust.c.  The caller has locked the table. */
extern bool planning_may_run_untrusted_code(Oid table);

/* verdict.c */
typedef struct Verdict
{
	const char *reason;
	const char *command; /* NULL if there is nothing to do */
} Verdict;

extern Verdict verdict_for(const JoinedTable *joined);

#endif
