/*
 * What the driver needs of a contender.  bench/peers/src/lib.rs mirrors it.
 *
 * A timed loop is compiled with its contender, so that lookups are inlined as
 * they would be in an application.
 */
#ifndef BENCH_CONTENDER_H
#define BENCH_CONTENDER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "core/base/bytes.h"

#define BENCH_INLINE static inline __attribute__((always_inline))

/* Distinct keys.  One of the two arrays is NULL. */
typedef struct bench_keys
{
	size_t count;
	const uint64_t *words;
	const dm_bytes *texts;
	bool regular; /* words that are not random */
} bench_keys;

/* A figure that does not apply stays 0. */
typedef struct bench_figures
{
	uint64_t bytes;
	uint64_t slots;
	uint64_t peak_bytes;
	uint64_t dependent_loads;
} bench_figures;

/* One pass of lookups over the first count keys. */
typedef struct bench_pass
{
	size_t count;
	size_t zero;	 /* ties a lookup to the one before, unknown to the compiler */
	uint64_t *slots; /* where record writes */
} bench_pass;

/* The timed ones return the sum of the slots. */
typedef uint64_t (*bench_lookups)(const void *state, const bench_pass *pass);

typedef struct bench_contender
{
	void *(*prepare)(const char *name, const bench_keys *keys);
	bool (*build)(void *state);							  /* timed; false if it gave up */
	bool (*inspect)(void *state, bench_figures *figures); /* false if the result is wrong */
	void (*release)(void *state);

	/* Each may be NULL. */
	bench_lookups record;
	bench_lookups in_loop;
	bench_lookups in_chain;
	bench_lookups in_batches;
} bench_contender;

/* Defines name_record, name_in_loop and name_in_chain from slot_of(state, i). */
#define BENCH_DEFINE_LOOKUPS(name, slot_of) \
	static uint64_t name##_record(const void *state, const bench_pass *pass) \
	{ \
		for (size_t i = 0; i < pass->count; i++) \
			pass->slots[i] = slot_of(state, i); \
		return 0; \
	} \
	static uint64_t name##_in_loop(const void *state, const bench_pass *pass) \
	{ \
		uint64_t sum = 0; \
		for (size_t i = 0, count = pass->count; i < count; i++) \
			sum += slot_of(state, i); \
		return sum; \
	} \
	static uint64_t name##_in_chain(const void *state, const bench_pass *pass) \
	{ \
		uint64_t sum = 0; \
		uint64_t slot = 0; \
		for (size_t i = 0, count = pass->count, zero = pass->zero; i < count; i++) \
		{ \
			slot = slot_of(state, i + (slot & zero)); \
			sum += slot; \
		} \
		return sum; \
	}

#define BENCH_LOOKUPS(name) name##_record, name##_in_loop, name##_in_chain

#ifdef __cplusplus
extern "C"
{
#endif

	/* Each gives the contender of this name for this kind of keys, or NULL. */
	extern const bench_contender *find_detmphf(const char *name, const bench_keys *keys);
	extern const bench_contender *find_in_other_build(const char *name, const bench_keys *keys);
	extern const bench_contender *find_library(const char *name, const bench_keys *keys);
	extern const bench_contender *find_crate(const char *name, const bench_keys *keys);

	/* These exit the program: the second only if there is no memory. */
	extern __attribute__((noreturn)) void bench_fail(const char *subject, const char *problem);
	extern void *bench_alloc(size_t count, size_t size);

#ifdef __cplusplus
}
#endif

#endif
