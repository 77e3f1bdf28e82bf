/*
 * Work on a dependent table, with the rights of its owner.
 */
#ifndef DETMPHF_FUNCTION_TABLE_WORK_H
#define DETMPHF_FUNCTION_TABLE_WORK_H

#include "access/attnum.h"

/* Describes a dependent for table_work_run.  Its table has a schema, whatever the search path. */
extern char *table_work_describe(Oid class, Oid object, AttrNumber column);

/*
 * Runs work on a table as its owner.  An error that could quote rows reaches
 * the caller whole only if the caller may read every row of the table, and of
 * the other table if that is valid.  The context of any error names *dependent,
 * which work may change as it goes.
 */
extern void table_work_run(Oid table, Oid other_table, const char **dependent, void (*work)(void *argument),
						   void *argument);

#endif
