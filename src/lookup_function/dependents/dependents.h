/*
 * What holds results of a function, or has been checked against them.
 */
#ifndef DETMPHF_FUNCTION_DEPENDENTS_H
#define DETMPHF_FUNCTION_DEPENDENTS_H

#include "catalog/objectaddress.h"
#include "nodes/bitmapset.h"
#include "nodes/pg_list.h"

/* A partitioned table is listed too, since writers lock it first, but has no rows. */
typedef struct DependentTable
{
	Oid table;
	bool partitioned;
	Bitmapset *generated_columns;
	Bitmapset *domain_columns; /* whose type is or contains a dependent domain */
	List *checks;			   /* OIDs of validated constraints */
	List *indexes;			   /* OIDs, whatever their state */
} DependentTable;

typedef struct Dependents
{
	List *tables;			  /* DependentTable, in the order in which to lock them */
	List *domain_checks;	  /* OIDs of validated constraints on domains */
	List *statistics_tables;  /* OIDs of the tables with statistics on results */
	List *materialized_views; /* OIDs of those whose query calls the function */
	ObjectAddress example;	  /* one that a change by hand would leave stale, if classId is valid */
	ObjectAddress obstacle;	  /* one that not even a refresh can bring along, likewise */
	TransactionId adding;	  /* another transaction that is adding one, if valid */
} Dependents;

/* Takes no lock on what it finds, so the answer holds only under interlock_exclude_writers. */
extern Dependents *dependents_find(Oid function);

/* Likewise, but also follows the current user's functions whose body, a string, mentions one on the way. */
extern Dependents *dependents_find_possible(Oid function);

#endif
