/*
 * The query of a lookup function whose search path has lost a schema.
 */
#ifndef DETMPHF_FUNCTION_LOST_SCHEMA_H
#define DETMPHF_FUNCTION_LOST_SCHEMA_H

/*
 * Fails if a schema of the path is gone, and an unqualified name of the query
 * is found after it or not at all.  The caller has entered the path and is
 * connected to SPI.
 */
extern void lost_schema_check(const char *path, const char *query);

#endif
