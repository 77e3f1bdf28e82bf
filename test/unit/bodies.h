/*
 * Reading the body of a lookup function, for its test and its fuzzer.
 */
#ifndef TEST_BODIES_H
#define TEST_BODIES_H

#include "lookup_function/definition/body.h"

extern dm_bytes bytes_of(const char *text);

/*
 * The dictionary, which is empty if the body only describes one.  Its block has
 * no room to spare, so the sanitizer sees an overrun.
 */
extern dm_bytes read_body(dm_env *env, Body *body, dm_bytes text);

#endif
