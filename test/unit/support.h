/*
 * What every unit test needs: cmocka, an environment for the core, and keys.
 */
#ifndef TEST_SUPPORT_H
#define TEST_SUPPORT_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "core/base/cpu.h"
#include "core/base/env.h"

/* A copy of a dm_error.  A missing part is empty. */
typedef struct test_report
{
	dm_error_code code;
	char message[256];
	char detail[512];
	char hint[512];
} test_report;

/* What the environment has seen. */
typedef struct test_log
{
	uint64_t polls;
	uint64_t warnings;
	test_report warning; /* the latest */
	test_report error;	 /* the latest */
} test_log;

/*
 * An environment on malloc, with this machine's CPU features and no memory
 * limit.  An error that the test does not expect fails it.
 */
extern dm_env *test_env_create(void);

/* Also frees every block that is still allocated. */
extern void test_env_destroy(dm_env *env);

/* The DM_CPU_* bits of this machine.  Prints a line for scripts/test on each vector path that it lacks. */
extern uint32_t test_widest_cpu(void);

/* Runs the statement that follows on each kind of CPU that this one can stand in for. */
#define for_each_cpu(env) \
	for ((env)->cpu = 0; (env)->cpu <= test_widest_cpu(); (env)->cpu = 2 * (env)->cpu + 1)

extern test_log *test_env_log(dm_env *env);

/* Makes the next error jump to the target, or with NULL fail the test. */
extern void test_env_catch(dm_env *env, jmp_buf *target);

/* Runs the statement, and sets failed to whether it raised an error. */
#define test_try(env, failed, statement) \
	do \
	{ \
		jmp_buf target_; \
		test_env_catch(env, &target_); \
		if (setjmp(target_) == 0) \
		{ \
			statement; \
			(failed) = false; \
		} \
		else \
			(failed) = true; \
		test_env_catch(env, NULL); \
	} while (0)

/* The statement must raise an error with this code; test_env_log has its text. */
#define assert_fails(env, expected_code, statement) \
	do \
	{ \
		volatile bool failed_; \
		test_try(env, failed_, statement); \
		assert_true(failed_); \
		assert_int_equal(test_env_log(env)->error.code, expected_code); \
	} while (0)

/* The next number after *seed.  None repeats within 2^64 calls. */
extern uint64_t test_random(uint64_t *seed);

extern void test_shuffle(uint64_t *words, size_t count, uint64_t seed);
extern void test_sort(uint64_t *words, size_t count);

typedef enum test_shape
{
	TEST_SHAPE_RANDOM,
	TEST_SHAPE_CONSECUTIVE,
	TEST_SHAPE_STRIDED,
	TEST_SHAPE_HIGH_BITS,	/* differing only in their top bits */
	TEST_SHAPE_BOTH_HALVES, /* i << 32 | i */
	TEST_SHAPE_AROUND_ZERO, /* small negative and positive numbers */
	TEST_SHAPE_COUNT
} test_shape;

extern const char *test_shape_name(test_shape shape);

/* Distinct words from dm_alloc, not necessarily in order. */
extern uint64_t *test_keys(dm_env *env, test_shape shape, size_t count, uint64_t seed);

#endif
