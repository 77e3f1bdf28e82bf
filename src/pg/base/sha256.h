/*
 * PostgreSQL's SHA-256, with its failures raised as errors.
 */
#ifndef DETMPHF_SHA256_H
#define DETMPHF_SHA256_H

#include "common/cryptohash.h"
#include "common/sha2.h"

#include "core/base/bytes.h"

extern pg_cryptohash_ctx *sha256_begin(void);

/* Does not check for interrupts, so it can run under a buffer lock. */
extern void sha256_add(pg_cryptohash_ctx *hash, dm_bytes bytes);

/* Both release the hash. */
extern void sha256_end(pg_cryptohash_ctx *hash, uint8 digest[PG_SHA256_DIGEST_LENGTH]);
extern text *sha256_end_in_hex(pg_cryptohash_ctx *hash);

#endif
