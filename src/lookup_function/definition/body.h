/*
 * The text that is the body of a lookup function, and the base64 in which a
 * body or a label holds a dictionary.  docs/internals/format.md specifies both.
 * This needs only the core, so it can be tested without a server.
 */
#ifndef DETMPHF_FUNCTION_BODY_H
#define DETMPHF_FUNCTION_BODY_H

#include "core/base/bytes.h"
#include "core/base/env.h"

/*
 * A dump holds the dictionary as one string literal in base64.  PostgreSQL's
 * scanner doubles its buffer and cannot allocate 1 GB, so it reads no literal
 * of 512 MB, which is 384 MB of dictionary.
 */
#define BODY_MAX_DICTIONARY_MB 380

#define BODY_DIGEST_BYTES 32

/* How a dictionary is built again. */
typedef struct Source
{
	const char *query;
	const char *search_path;
	const char *options;
	const char *field_order; /* NULL or empty, unless a restore could reorder the fields of a row type */
} Source;

/* What a body says of a dictionary that is in the function's label. */
typedef struct Summary
{
	bool is_set;
	uint64_t keys;
	size_t size;
	uint8_t digest[BODY_DIGEST_BYTES]; /* SHA-256 */
} Summary;

typedef struct Body
{
	Source source; /* from dm_alloc */
	bool in_label;
	Summary summary;  /* without in_label, only the size */
	dm_bytes encoded; /* without in_label, the dictionary in base64, within the text */
} Body;

/* Each returns a C string from dm_alloc, or fails past the size limit. */
extern char *body_write(dm_env *env, const Source *source, dm_bytes dictionary);
extern char *body_write_summary(dm_env *env, const Source *source, const Summary *summary);
extern char *base64_write(dm_env *env, dm_bytes dictionary);

/* Splits any text into its fields, or fails.  Does not read through the base64. */
extern void body_parse(dm_env *env, Body *body, dm_bytes text);

/* For a body without in_label: writes summary.size bytes, or fails. */
extern void body_decode(dm_env *env, const Body *body, uint8_t *dictionary);

/* The number of bytes that the text would give, or 0 if no base64 has its length. */
extern size_t base64_size(dm_bytes encoded);

/* Writes base64_size bytes, which must not be 0.  False if the text is not base64. */
extern bool base64_decode(dm_env *env, dm_bytes encoded, uint8_t *bytes);

#endif
