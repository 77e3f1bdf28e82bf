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
	if (body->in_label)
		return (dm_bytes){NULL, 0};

	uint8_t *dictionary = dm_alloc(env, body->summary.size, 1);

	body_decode(env, body, dictionary);
	return (dm_bytes){dictionary, body->summary.size};
}
