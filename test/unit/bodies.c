/*
 * Reading the body of a lookup function, for its test and its fuzzer.
 */
#include "bodies.h"

dm_bytes
bytes_of(const char *text)
{
	return (dm_bytes){(const uint8_t *) text, strlen(text)};
}

dm_bytes
read_body(dm_env *env, Body *body, dm_bytes text)
{
	body_parse(env, body, text);

	uint8_t *dictionary = dm_alloc(env, body->dictionary_size, 1);

	body_decode(env, body, dictionary);
	return (dm_bytes){dictionary, body->dictionary_size};
}
