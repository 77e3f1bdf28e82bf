/*
 * The environment and the keys of the unit tests.
 */
#include "support.h"

#include <stdio.h>
#include <stdlib.h>

#include "core/base/cpu.h"
#include "core/base/scramble.h"
#include "core/keys/signature.h"

/* Precedes each block, and links it into the ring of its environment. */
typedef struct block_link
{
	_Alignas(8) struct block_link *previous;
	struct block_link *next;
} block_link;

typedef struct test_env
{
	dm_env env;
	block_link blocks;
	jmp_buf *target;
	test_log log;
} test_env;

static block_link *
unlink_block(void *block)
{
	block_link *link = (block_link *) block - 1;

	link->previous->next = link->next;
	link->next->previous = link->previous;
	return link;
}

static void *
resize_block(dm_env *env, void *block, size_t size)
{
	block_link *ring = &((test_env *) env)->blocks;
	block_link *link = realloc(block ? unlink_block(block) : NULL, sizeof(block_link) + size);

	if (link == NULL)
		abort();
	*link = (block_link){ring, ring->next};
	ring->next->previous = link;
	ring->next = link;
	return link + 1;
}

static void
release_block(dm_env *env, void *block)
{
	free(unlink_block(block));
}

static void
count_poll(dm_env *env)
{
	test_env_log(env)->polls++;
}

static void
copy_report(test_report *report, const dm_error *error)
{
	report->code = error->code;
	(void) snprintf(report->message, sizeof(report->message), "%s", error->message);
	(void) snprintf(report->detail, sizeof(report->detail), "%s", error->detail ? error->detail : "");
	(void) snprintf(report->hint, sizeof(report->hint), "%s", error->hint ? error->hint : "");
}

static void
raise_error(dm_env *env, const dm_error *error)
{
	test_env *test = (test_env *) env;

	copy_report(&test->log.error, error);
	if (test->target != NULL)
		longjmp(*test->target, 1);
	fail_msg("unexpected error: %s: %s", test->log.error.message, test->log.error.detail);
}

static void
note_warning(dm_env *env, const dm_error *warning)
{
	test_env_log(env)->warnings++;
	copy_report(&test_env_log(env)->warning, warning);
}

/* Stands in for SHA-256, which the core uses only to pick where a search starts. */
static uint64_t
chain_digest(dm_env *env, dm_piece_fn next, void *state)
{
	uint64_t digest = 0;

	for (dm_bytes piece; next(state, &piece);)
		digest = dm_xxh3(piece.data, piece.size, digest);
	return digest;
}

dm_env *
test_env_create(void)
{
	test_env *test = calloc(1, sizeof(test_env));

	if (test == NULL)
		abort();
	test->env = (dm_env){.resize = resize_block,
						 .release = release_block,
						 .poll = count_poll,
						 .fail = raise_error,
						 .warn = note_warning,
						 .digest = chain_digest,
						 .cpu = dm_cpu_detect(),
						 .memory_limit = UINT64_MAX};
	test->blocks = (block_link){&test->blocks, &test->blocks};
	return &test->env;
}

void
test_env_destroy(dm_env *env)
{
	block_link *ring = &((test_env *) env)->blocks;

	for (block_link *link = ring->next, *next; link != ring; link = next)
	{
		next = link->next;
		free(link);
	}
	free(env);
}

uint32_t
test_widest_cpu(void)
{
	uint32_t cpu = dm_cpu_detect();

#ifdef DM_X86
	static bool reported;

	if (!reported && !(cpu & DM_CPU_AVX2))
		puts("skipped: the AVX2 path, which this CPU lacks");
	if (!reported && !(cpu & DM_CPU_AVX512))
		puts("skipped: the AVX-512 path, which this CPU lacks");
	reported = true;
#endif
	return cpu;
}

test_log *
test_env_log(dm_env *env)
{
	return &((test_env *) env)->log;
}

void
test_env_catch(dm_env *env, jmp_buf *target)
{
	((test_env *) env)->target = target;
}

uint64_t
test_random(uint64_t *seed)
{
	return dm_scramble(*seed += DM_GOLDEN);
}

void
test_shuffle(uint64_t *words, size_t count, uint64_t seed)
{
	for (size_t left = count; left > 1; left--)
	{
		size_t pick = (size_t) (test_random(&seed) % left);
		uint64_t word = words[pick];

		words[pick] = words[left - 1];
		words[left - 1] = word;
	}
}

static int
compare_words(const void *left, const void *right)
{
	uint64_t a = *(const uint64_t *) left;
	uint64_t b = *(const uint64_t *) right;

	return (a > b) - (a < b);
}

void
test_sort(uint64_t *words, size_t count)
{
	qsort(words, count, sizeof(uint64_t), compare_words);
}

const char *
test_shape_name(test_shape shape)
{
	static const char *const names[TEST_SHAPE_COUNT] = {"random",	 "consecutive", "strided",
														"high bits", "both halves", "around zero"};

	return names[shape];
}

uint64_t *
test_keys(dm_env *env, test_shape shape, size_t count, uint64_t seed)
{
	uint64_t *words = dm_alloc(env, count, sizeof(uint64_t));
	uint64_t first = 0;
	uint64_t step = 1;

	if (shape == TEST_SHAPE_CONSECUTIVE)
		first = seed;
	else if (shape == TEST_SHAPE_STRIDED)
		step = UINT64_C(4096) * (seed % 1000 + 1);
	else if (shape == TEST_SHAPE_HIGH_BITS)
		step <<= __builtin_clzll((uint64_t) count | 1);
	else if (shape == TEST_SHAPE_BOTH_HALVES)
		step = (UINT64_C(1) << 32) + 1;
	else if (shape == TEST_SHAPE_AROUND_ZERO)
		first -= count / 2;

	for (size_t i = 0; i < count; i++)
		words[i] = shape == TEST_SHAPE_RANDOM ? test_random(&seed) : first + i * step;
	return words;
}
