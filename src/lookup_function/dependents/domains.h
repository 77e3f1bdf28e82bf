/*
 * Checks stored datums against domain constraints, at any depth.
 */
#ifndef DETMPHF_FUNCTION_DOMAINS_H
#define DETMPHF_FUNCTION_DOMAINS_H

#include "nodes/execnodes.h"

typedef struct DomainCheck DomainCheck;

/*
 * Prepares those of the constraints, a list of OIDs, that apply to the type or
 * to anything within it.  Returns NULL if none does.
 */
extern DomainCheck *domain_check_prepare(Oid type, const List *constraints, EState *estate);

/* Returns a constraint that the datum violates, or InvalidOid.  Allocates in the current context. */
extern Oid domain_check_run(const DomainCheck *check, Datum datum, bool is_null, ExprContext *context);

/* The expression of a check constraint, on a domain or on a table. */
extern Expr *check_constraint_expression(Oid constraint);

#endif
