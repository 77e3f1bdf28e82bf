/*
 * Differences between PostgreSQL versions that bear on keys without a type.
 */
#ifndef DETMPHF_COMPAT_TYPES_H
#define DETMPHF_COMPAT_TYPES_H

/* From 15 on, the constant that the planner makes of a parameter keeps its location in the statement. */
#define FOLDED_PARAMETER_HAS_LOCATION (PG_VERSION_NUM >= 150000)

#endif
