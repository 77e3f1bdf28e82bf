/*
 * Identifies and decodes a value that is in a TOAST table, or compressed.
 */
#ifndef DETMPHF_TOASTED_H
#define DETMPHF_TOASTED_H

#include "datatype/timestamp.h"

#include "core/base/bytes.h"

/* A table can hold very many smaller values, and each is decoded sooner than a file is made. */
#define SHARE_FROM_BYTES ((size_t) 512 * 1024)

/*
 * What tells apart the values that one TOAST pointer can come to mean.  It has
 * no padding, so it is compared as bytes.
 */
typedef struct ToastVersion
{
	/* A crash can undo the assignment of IDs, so a version lasts for one run of the server. */
	TimestampTz server_start;
	uint32 server_run;

	/* Of the table and its first chunk.  A rewrite keeps the value's ID, and changes the file. */
	Oid file;
	TransactionId xmin;
	uint32 block;
	uint32 offset;

	uint32 chunk_hash; /* for when transaction IDs have wrapped round too */
} ToastVersion;

/* Reads the first chunk of a datum on disk.  False if its table is no heap, or lacks the chunk. */
extern bool toasted_version(struct varlena *datum, ToastVersion *version);

/*
 * Whether a value that was on disk has been deleted since, as far as can be told
 * without a new lock.  So only the table of in_use, a datum on disk that the
 * caller is reading, is searched.  Of any other it sees only that it was dropped.
 */
extern bool toasted_is_gone(struct varlena *datum, const ToastVersion *version, struct varlena *in_use);

/*
 * The value in a datum that is on disk or compressed, as shared_copy.h returns
 * one.  It is shared if it is large, is on disk in a table that is not
 * temporary, and has a version.
 */
extern dm_bytes toasted_decode(struct varlena *datum, const ToastVersion *version);

#endif
