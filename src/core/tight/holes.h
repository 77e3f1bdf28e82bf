/*
 * The slots that the seeds left free, as a rising list in the Elias-Fano coding.
 *
 * The low bits of each hole are in a packed array.  The high bits are in a bitmap,
 * where the hole of rank r sets bit r + (hole >> low_bits).  For each block of
 * holes, a sample says where the bit of its first is.
 */
#ifndef DM_HOLES_H
#define DM_HOLES_H

#include "core/base/packed.h"

#define DM_HOLE_BLOCK 64
#define DM_HOLE_SAMPLE_BYTES 4

/* A block's bits lie within this many 64-bit words of the bitmap, which bounds a lookup. */
#define DM_HOLE_BLOCK_WORDS 16

typedef struct dm_holes
{
	uint32_t count;
	uint32_t slots;
	uint32_t low_bits;
	uint32_t bitmap_words;
	uint32_t cpu;
	const uint8_t *samples;
	const uint8_t *bitmap;
	const uint8_t *lows;
} dm_holes;

/* These take a count from 1 to slots. */
extern uint64_t dm_holes_bytes(uint32_t count, uint32_t slots);
extern dm_holes dm_holes_open(const uint8_t *bytes, uint32_t count, uint32_t slots, uint32_t cpu);

/* Appends the list of these rising holes, or returns false if a block is too wide. */
extern bool dm_holes_build(dm_env *env, const uint32_t *rising, uint32_t count, uint32_t slots,
						   dm_buffer *out);

/* For a rank below the count.  Below slots, for any bytes. */
extern uint64_t dm_hole(const dm_holes *holes, uint64_t rank);

/* The same for many ranks, in place. */
extern void dm_holes_many(const dm_holes *holes, uint64_t *ranks, size_t count);

#endif
