/*
 * Counted allocation and error reporting on top of the caller's callbacks.
 */
#ifndef _DEFAULT_SOURCE
#define _DEFAULT_SOURCE /* for madvise */
#endif

#include "core/base/env.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifdef __linux__
#include <sys/mman.h>
#include <unistd.h>
#endif

#define DETAIL_BYTES 512
#define HUGE_PAGE_BYTES ((size_t) 2 << 20)
#define ZERO_STEP_BYTES ((size_t) 16 << 20)

/* Precedes each block, so that freeing it can give its size back. */
typedef struct block_header
{
	uint64_t bytes;
	uint64_t padding;
} block_header;

void
dm_advise_huge_pages(void *block, size_t size)
{
#ifdef MADV_HUGEPAGE
	if (size < HUGE_PAGE_BYTES)
		return;

	/*
	 * Round outward.  Advice on only a part of malloc's mapping would split
	 * it in two, and realloc would then have to copy instead of remapping.
	 */
	size_t lead = (uintptr_t) block % (size_t) sysconf(_SC_PAGESIZE);

	(void) madvise((uint8_t *) block - lead, size + lead, MADV_HUGEPAGE);
#else
	(void) block;
	(void) size;
#endif
}

void *
dm_realloc(dm_env *env, void *block, uint64_t count, size_t size)
{
	block_header *header = block ? (block_header *) block - 1 : NULL;
	uint64_t others = env->memory_used - (header ? header->bytes : 0);
	uint64_t bytes;

	if (__builtin_mul_overflow(count, size, &bytes) || bytes > SIZE_MAX / 4)
		dm_fail(env, DM_ERROR_LIMIT, "build needs more memory than can be addressed", NULL,
				"It asked for %" PRIu64 " items of %zu bytes.", count, size);
	if (others + bytes > env->memory_limit)
		dm_fail(env, DM_ERROR_MEMORY_LIMIT, "build would exceed its memory limit", NULL,
				"It needs at least %" PRIu64 " kB, and the limit is %" PRIu64 " kB.",
				(others + bytes + 1023) / 1024, env->memory_limit / 1024);

	header = env->resize(env, header, sizeof(block_header) + (size_t) bytes);
	dm_advise_huge_pages(header, sizeof(block_header) + (size_t) bytes);
	header->bytes = bytes;
	env->memory_used = others + bytes;
	if (env->memory_used > env->memory_peak)
		env->memory_peak = env->memory_used;
	return header + 1;
}

void *
dm_alloc(dm_env *env, uint64_t count, size_t size)
{
	return dm_realloc(env, NULL, count, size);
}

void *
dm_alloc_zero(dm_env *env, uint64_t count, size_t size)
{
	uint8_t *block = dm_alloc(env, count, size);

	dm_zero(env, block, (size_t) count * size);
	return block;
}

void
dm_zero(dm_env *env, void *block, size_t size)
{
	uint8_t *at = block;

	for (; size > ZERO_STEP_BYTES; size -= ZERO_STEP_BYTES, at += ZERO_STEP_BYTES)
	{
		memset(at, 0, ZERO_STEP_BYTES);
		dm_poll(env);
	}
	memset(at, 0, size);
}

void
dm_free(dm_env *env, void *block)
{
	if (block == NULL)
		return;

	block_header *header = (block_header *) block - 1;

	env->memory_used -= header->bytes;
	env->release(env, header);
}

void
dm_fail(dm_env *env, dm_error_code code, const char *message, const char *hint, const char *format, ...)
{
	char detail[DETAIL_BYTES];
	va_list arguments;

	va_start(arguments, format);
	(void) vsnprintf(detail, sizeof(detail), format, arguments);
	va_end(arguments);
	env->fail(env, &(dm_error){code, message, detail, hint});
	abort();
}

void
dm_fail_damaged(dm_env *env, const char *format, ...)
{
	char detail[DETAIL_BYTES];
	va_list arguments;

	va_start(arguments, format);
	(void) vsnprintf(detail, sizeof(detail), format, arguments);
	va_end(arguments);
	dm_fail(env, DM_ERROR_DAMAGED, "detmphf value is damaged", "Build it again from its keys.", "%s", detail);
}
