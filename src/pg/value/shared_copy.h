/*
 * Decoded values that all backends of a server share.  docs/operations.md
 * describes them from outside.
 *
 * Each function returns a value whose checksum has been verified, aligned to a
 * cache line and read-only.  It stays until the current memory context is
 * reset.  If it cannot be shared for any reason, it is a private copy in that
 * context, so callers need no second path.
 */
#ifndef DETMPHF_SHARED_COPY_H
#define DETMPHF_SHARED_COPY_H

#include "common/sha2.h"

#include "core/base/bytes.h"
#include "pg/value/shared_room.h"

/*
 * Writes all the bytes of a value, or raises an error.  It is called only if
 * there is no copy yet, at most once, and in a memory context that is deleted
 * afterwards.  There is room for a varlena header before the bytes.
 */
typedef void (*SharedCopyFill)(void *state, uint8 *bytes, size_t size);

/*
 * The dictionary of a lookup function in this database, given its size and
 * SHA-256 digest.  If fill writes bytes with another digest, nothing is shared,
 * and the result's data is NULL.
 */
extern dm_bytes shared_copy_of_function(Oid function, const uint8 digest[PG_SHA256_DIGEST_LENGTH],
										size_t size, SharedCopyFill fill, void *state);

/*
 * A value in a TOAST table of this database.  The version must tell it from all
 * that the table has held or will hold, in hexadecimal digits and hyphens.
 * Before a new copy is written, those of the versions that are gone are removed.
 */
extern dm_bytes shared_copy_of_toast(Oid toast_table, const char *version, SharedVersionIsGone is_gone,
									 size_t size, SharedCopyFill fill, void *state);

/* A value that is never shared. */
extern dm_bytes unshared_copy(size_t size, SharedCopyFill fill, void *state);

#endif
