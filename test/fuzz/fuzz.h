/*
 * What a fuzz target defines, and what fuzz.c offers it.
 */
#ifndef TEST_FUZZ_H
#define TEST_FUZZ_H

#include <stdlib.h>

#include "support.h"

/* Calls fuzz_add_seed with valid inputs. */
extern void fuzz_make_seeds(dm_env *env);

/* May raise an error.  The input is a block of exactly its size, and writable. */
extern void fuzz_one(dm_env *env, uint8_t *input, size_t size);

extern void fuzz_add_seed(dm_bytes prefix, dm_bytes rest);

/* Reads every byte, so that ASan checks the bounds. */
extern void fuzz_touch(dm_bytes bytes);

/* libFuzzer takes abort for a crash, and keeps the input. */
#define fuzz_require(condition) ((condition) ? (void) 0 : abort())

#endif
