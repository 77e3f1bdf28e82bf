/*
 * PostgreSQL's SHA-256, with its failures raised as errors.
 */
#include "postgres.h"

#include "utils/builtins.h"

#include "pg/base/sha256.h"

static void
check(int status)
{
	if (status < 0)
		elog(ERROR, "could not compute a SHA-256 digest");
}

pg_cryptohash_ctx *
sha256_begin(void)
{
	pg_cryptohash_ctx *hash = pg_cryptohash_create(PG_SHA256);

	check(pg_cryptohash_init(hash));
	return hash;
}

void
sha256_add(pg_cryptohash_ctx *hash, dm_bytes bytes)
{
	check(pg_cryptohash_update(hash, bytes.data, bytes.size));
}

void
sha256_end(pg_cryptohash_ctx *hash, uint8 digest[PG_SHA256_DIGEST_LENGTH])
{
	check(pg_cryptohash_final(hash, digest, PG_SHA256_DIGEST_LENGTH));
	pg_cryptohash_free(hash);
}

text *
sha256_end_in_hex(pg_cryptohash_ctx *hash)
{
	uint8 digest[PG_SHA256_DIGEST_LENGTH];
	char hex[2 * PG_SHA256_DIGEST_LENGTH];

	sha256_end(hash, digest);
	hex_encode((const char *) digest, sizeof(digest), hex);
	return cstring_to_text_with_len(hex, sizeof(hex));
}
