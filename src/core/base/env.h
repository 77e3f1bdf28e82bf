/*
 * What the core takes from its caller: memory, interrupts, a way to report
 * errors, and the CPU features that it may use.
 *
 * The rest of this folder is what all of the core stands on: byte order, packed
 * arrays, 128-bit numbers and sorting.  None of it knows of keys or layouts.
 *
 * Any callback may longjmp, so the core owns nothing but memory from the
 * allocator, and the caller releases that in bulk after a failure.
 */
#ifndef DM_ENV_H
#define DM_ENV_H

#include "core/base/assertion.h"
#include "core/base/bytes.h"

#define DM_PRINTF(format_at, arguments_at) __attribute__((format(__printf__, format_at, arguments_at)))
#define DM_INLINE static inline __attribute__((always_inline))
#define dm_likely(condition) __builtin_expect(!!(condition), 1)
#define dm_unlikely(condition) __builtin_expect(!!(condition), 0)
#define dm_lengthof(array) (sizeof(array) / sizeof((array)[0]))

typedef enum dm_error_code
{
	DM_ERROR_OPTION,	   /* an option or argument that makes no sense */
	DM_ERROR_MEMORY_LIMIT, /* past dm_env.memory_limit */
	DM_ERROR_LIMIT,		   /* past a limit of the format */
	DM_ERROR_FOREIGN,	   /* not a detmphf value at all */
	DM_ERROR_NEWER,		   /* of a format that this release does not know */
	DM_ERROR_TRUNCATED,
	DM_ERROR_DAMAGED
} dm_error_code;

/* Worded as PostgreSQL words its messages.  The hint may be NULL. */
typedef struct dm_error
{
	dm_error_code code;
	const char *message;
	const char *detail;
	const char *hint;
} dm_error;

/* Yields the next piece of a message, or returns false after the last. */
typedef bool (*dm_piece_fn)(void *state, dm_bytes *piece);

typedef struct dm_env
{
	/* As realloc, aligned to 8 bytes or more, but never returning NULL. */
	void *(*resize)(struct dm_env *env, void *block, size_t size);
	void (*release)(struct dm_env *env, void *block);
	/* Called every few milliseconds of work; may longjmp. */
	void (*poll)(struct dm_env *env);
	/* Must not return. */
	void (*fail)(struct dm_env *env, const dm_error *error);
	void (*warn)(struct dm_env *env, const dm_error *warning);
	/* The first eight bytes of a message's SHA-256, read as little-endian. */
	uint64_t (*digest)(struct dm_env *env, dm_piece_fn next, void *state);
	void *context;

	uint32_t cpu; /* DM_CPU_* bits; they never change a result */
	uint64_t memory_limit;
	uint64_t memory_used;
	uint64_t memory_peak;
} dm_env;

/* Room for count items, counted against the limit and aligned to 8 bytes. */
extern void *dm_alloc(dm_env *env, uint64_t count, size_t size);
extern void *dm_alloc_zero(dm_env *env, uint64_t count, size_t size);
/* These two accept NULL. */
extern void *dm_realloc(dm_env *env, void *block, uint64_t count, size_t size);
extern void dm_free(dm_env *env, void *block);

/* As memset to 0, polling on the way. */
extern void dm_zero(dm_env *env, void *block, size_t size);

/* Asks the kernel, where it can be asked, to back a large block with huge pages. */
extern void dm_advise_huge_pages(void *block, size_t size);

/* The format and its arguments make the detail. */
extern _Noreturn void dm_fail(dm_env *env, dm_error_code code, const char *message, const char *hint,
							  const char *format, ...) DM_PRINTF(5, 6);
extern _Noreturn void dm_fail_damaged(dm_env *env, const char *format, ...) DM_PRINTF(2, 3);

static inline void
dm_poll(dm_env *env)
{
	env->poll(env);
}

/* For a loop of cheap steps: polls on every 65,536th. */
static inline void
dm_poll_at(dm_env *env, uint64_t step)
{
	if (dm_unlikely((step & 0xFFFF) == 0xFFFF))
		env->poll(env);
}

#endif
