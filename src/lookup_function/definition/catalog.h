/*
 * Reading the catalogs past their caches, as they are or as they were.
 */
#ifndef DETMPHF_FUNCTION_CATALOG_H
#define DETMPHF_FUNCTION_CATALOG_H

#include "access/attnum.h"
#include "access/htup.h"
#include "catalog/pg_depend.h"
#include "nodes/pg_list.h"
#include "utils/snapshot.h"

/*
 * Copies of the rows whose column holds an OID.  The column must be the first
 * of the index.  A NULL snapshot is the catalog snapshot.
 */
extern List *catalog_rows(Oid catalog, Oid index, AttrNumber column, Oid key, Snapshot snapshot);

/* Copies of the rows of pg_depend that refer to an object. */
extern List *catalog_dependents(Oid class, Oid object);

/* Copies of the rows of pg_depend in which an object, or a column of it, refers to another. */
extern List *catalog_references(Oid class, Oid object);

/* All that is committed, and all that this transaction has done.  To be unregistered. */
extern Snapshot catalog_snapshot_now(void);

/* The same, but without what this transaction did in the given command and later.  To be unregistered. */
extern Snapshot catalog_snapshot_before(Snapshot now, CommandId command);

/* The command of this transaction that wrote the row, or InvalidCommandId. */
extern CommandId catalog_writing_command(HeapTuple row);

#endif
