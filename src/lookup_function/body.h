/*
 * The text that is the body of a lookup function.  docs/lookup-functions.md
 * specifies it.  This needs only the core, so it can be tested without a server.
 */
#ifndef DETMPHF_FUNCTION_BODY_H
#define DETMPHF_FUNCTION_BODY_H

#include "core/base/bytes.h"
#include "core/base/env.h"

/* A backend holds the body twice in its catalog cache, and the dictionary once. */
#define BODY_MAX_DICTIONARY_MB 128

/* How a dictionary is built again. */
typedef struct Source
{
	const char *query;
	const char *search_path;
	const char *options;
} Source;

typedef struct Body
{
	Source source;	  /* from dm_alloc */
	dm_bytes encoded; /* the dictionary in base64, within the text */
	size_t dictionary_size;
} Body;

/* Returns the body as a C string from dm_alloc, or fails past the size limit. */
extern char *body_write(dm_env *env, const Source *source, dm_bytes dictionary);

/* Splits any text into its fields, or fails.  Does not read through the base64. */
extern void body_parse(dm_env *env, Body *body, dm_bytes text);

/* Writes dictionary_size bytes, or fails. */
extern void body_decode(dm_env *env, const Body *body, uint8_t *dictionary);

#endif
