/*
 * The locks that DDL takes.  Those of builds and calls are in ddl.h.
 */
#ifndef DETMPHF_DDL_LOCKS_H
#define DETMPHF_DDL_LOCKS_H

#include "nodes/pg_list.h"

#include "lookup_function/definition/definition.h"

/* The OIDs of the types of the arguments, and then of the result or its OUT parameters. */
extern List *prototype_type_list(const Prototype *prototype);

/* If the finished statement has altered a type without a lock, waits for the builds that use the type. */
extern void locks_exclude_builds(Node *statement);

/* Waits for the transactions that have called a function with one of these enums, and holds off new ones. */
extern void locks_exclude_calls(const List *enums);

/* Makes new call sites of the function wait while this transaction commits. */
extern void locks_guard_commit(Oid function);

#endif
