/*
 * The buffer in which a join last saw each page of a relation.  Batch after batch visits the
 * same pages, and a hint spares the search of the server's table of buffers.  It also lets a page
 * be prefetched before it is pinned.  A wrong hint costs time, and does no other harm.
 */
#ifndef DETMPHF_JOIN_HINTS_H
#define DETMPHF_JOIN_HINTS_H

#include "storage/buf_internals.h"

#include "index/buffers.h"

/* All zeros is a state that remembers nothing. */
typedef struct PageHints
{
	BlockNumber first;
	BlockNumber count;
	Buffer *buffers;
} PageHints;

/* For as many of these blocks as fit in so much of the current memory context. */
static inline PageHints
hints_create(BlockNumber first, BlockNumber count, Size memory)
{
	count = (BlockNumber) Min(count, Min(memory, MaxAllocSize) / sizeof(Buffer));
	return (PageHints){first, count, palloc0(count * sizeof(Buffer))};
}

static inline Buffer
hints_buffer(const PageHints *hints, BlockNumber block)
{
	return block - hints->first < hints->count ? hints->buffers[block - hints->first] : InvalidBuffer;
}

/* Whatever only prefetches must always be inlined, or the compiler drops the call as having no effect. */
DM_INLINE void
hints_prefetch(const PageHints *hints, BlockNumber block)
{
	if (block - hints->first < hints->count)
		__builtin_prefetch(&hints->buffers[block - hints->first]);
}

/* Prefetches what pinning the page will need.  Returns where the page may be, only to prefetch from, or NULL.
 */
DM_INLINE const char *
hints_expect(const PageHints *hints, BlockNumber block)
{
	Buffer buffer = hints_buffer(hints, block);

	if (buffer == InvalidBuffer || BufferIsLocal(buffer))
		return NULL;
	__builtin_prefetch(GetBufferDescriptor(buffer - 1), 1);
	return (const char *) BufferGetPage(buffer);
}

static inline Buffer
hints_pin(PageHints *hints, Relation relation, BlockNumber block)
{
	Buffer buffer = pin_recent_buffer(relation, block, hints_buffer(hints, block));

	if (block - hints->first < hints->count)
		hints->buffers[block - hints->first] = buffer;
	return buffer;
}

#endif
