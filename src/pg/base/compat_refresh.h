/*
 * The differences between PostgreSQL 14 and 18 that a refresh meets.  Include it after postgres.h.
 */
#ifndef DETMPHF_COMPAT_REFRESH_H
#define DETMPHF_COMPAT_REFRESH_H

#if PG_VERSION_NUM >= 170000
#define rebuild_index(index, skip_constraint_checks, persistence) \
	reindex_index(NULL, index, skip_constraint_checks, persistence, &(ReindexParams){0})
#else
#define rebuild_index(index, skip_constraint_checks, persistence) \
	reindex_index(index, skip_constraint_checks, persistence, &(ReindexParams){0})
#endif

#if PG_VERSION_NUM >= 160000
#define schema_aclcheck(schema, role, mode) object_aclcheck(NamespaceRelationId, schema, role, mode)
#else
#define schema_aclcheck(schema, role, mode) pg_namespace_aclcheck(schema, role, mode)
#endif

#endif
