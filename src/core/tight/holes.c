/*
 * Writes and reads the list of holes.
 */
#include "core/tight/holes.h"

#include "core/base/cpu.h"

#ifdef DM_X86
#include <immintrin.h>
#endif

#define TOP_OF_EACH_BYTE (DM_EACH_BYTE << 7)

/* Nearly every block's bits lie within one word more than this. */
#define USUAL_WORDS 3

/* Where the set bit is that has so many others below it.  There must be one. */
typedef uint64_t (*select_fn)(uint64_t word, uint64_t below);

/* The sizes of a list, and where its parts start. */
typedef struct list_plan
{
	uint32_t low_bits;
	uint32_t bitmap_words;
	size_t bitmap_at;
	size_t lows_at;
	uint64_t bytes;
} list_plan;

static list_plan
plan_for(uint32_t count, uint32_t slots)
{
	DM_ASSERT(count >= 1 && count <= slots);

	list_plan plan = {.low_bits = dm_ceil_log2((uint64_t) slots / count / 2 + 1)};

	plan.bitmap_words = (uint32_t) (((uint64_t) count + (slots >> plan.low_bits) + 63) / 64);
	plan.bitmap_at = (size_t) DM_HOLE_SAMPLE_BYTES * ((count - 1) / DM_HOLE_BLOCK + 1);
	plan.lows_at = plan.bitmap_at + sizeof(uint64_t) * plan.bitmap_words;
	plan.bytes = plan.lows_at + dm_packed_bytes(count, plan.low_bits);
	return plan;
}

uint64_t
dm_holes_bytes(uint32_t count, uint32_t slots)
{
	return plan_for(count, slots).bytes;
}

dm_holes
dm_holes_open(const uint8_t *bytes, uint32_t count, uint32_t slots, uint32_t cpu)
{
	list_plan plan = plan_for(count, slots);

	return (dm_holes){count, slots, plan.low_bits,			plan.bitmap_words,
					  cpu,	 bytes, bytes + plan.bitmap_at, bytes + plan.lows_at};
}

bool
dm_holes_build(dm_env *env, const uint32_t *rising, uint32_t count, uint32_t slots, dm_buffer *out)
{
	list_plan plan = plan_for(count, slots);
	uint8_t *bytes = dm_packed_extend(env, out, plan.bytes);
	uint32_t sample = 0;

	for (uint32_t rank = 0; rank < count; rank++)
	{
		uint32_t bit = rank + (rising[rank] >> plan.low_bits);

		DM_ASSERT(rising[rank] < slots && (rank == 0 || rising[rank - 1] < rising[rank]));
		if (rank % DM_HOLE_BLOCK == 0)
		{
			sample = bit;
			dm_store32(bytes + (size_t) DM_HOLE_SAMPLE_BYTES * (rank / DM_HOLE_BLOCK), sample);
		}
		if (bit / 64 - sample / 64 >= DM_HOLE_BLOCK_WORDS)
			return false;
		bytes[plan.bitmap_at + bit / 8] |= (uint8_t) (1U << bit % 8);
		dm_packed_set(bytes + plan.lows_at, plan.low_bits, rank, rising[rank]);
		dm_poll_at(env, rank);
	}
	return true;
}

/* In each byte, how many bits of the word are set in that byte and those below it. */
DM_INLINE uint64_t
running_counts(uint64_t word)
{
	word -= word >> 1 & DM_EACH_BYTE * 0x55;
	word = (word & DM_EACH_BYTE * 0x33) + (word >> 2 & DM_EACH_BYTE * 0x33);
	return ((word + (word >> 4)) & DM_EACH_BYTE * 0x0F) * DM_EACH_BYTE;
}

/* How many bytes are not above the limit.  All are below 128. */
DM_INLINE uint64_t
bytes_at_most(uint64_t bytes, uint64_t limit)
{
	return ((((limit * DM_EACH_BYTE | TOP_OF_EACH_BYTE) - bytes) & TOP_OF_EACH_BYTE) >> 7) * DM_EACH_BYTE >>
		   56;
}

DM_INLINE uint64_t
select_portable(uint64_t word, uint64_t below)
{
	uint64_t counts = running_counts(word);
	uint64_t shift = 8 * bytes_at_most(counts, below);

	/* Each bit of that byte gets a byte of its own, and the same step finds the bit. */
	uint64_t apart = (word >> shift & 0xFF) * DM_EACH_BYTE & UINT64_C(0x8040201008040201);
	uint64_t ones = (apart + DM_EACH_BYTE * 0x7F) >> 7 & DM_EACH_BYTE;

	return shift + bytes_at_most(ones * DM_EACH_BYTE, below - (counts << 8 >> shift & 0xFF));
}

DM_INLINE const uint8_t *
sample_address(const dm_holes *holes, uint64_t rank)
{
	return holes->samples + DM_HOLE_SAMPLE_BYTES * (size_t) (rank / DM_HOLE_BLOCK);
}

DM_INLINE uint64_t
bitmap_word(const dm_holes *holes, size_t at)
{
	return dm_load64(holes->bitmap + sizeof(uint64_t) * at);
}

DM_INLINE uint64_t
count_ones(uint64_t word)
{
	return (uint64_t) __builtin_popcountll(word);
}

DM_INLINE uint64_t
find_hole(const dm_holes *holes, uint64_t rank, select_fn select)
{
	DM_ASSERT(rank < holes->count);

	uint64_t low = dm_packed_get(holes->lows, holes->low_bits, rank);
	uint32_t sample = dm_load32(sample_address(holes, rank));
	size_t at = sample / 64;
	size_t end =
		at + DM_HOLE_BLOCK_WORDS < holes->bitmap_words ? at + DM_HOLE_BLOCK_WORDS : holes->bitmap_words;

	if (dm_unlikely(at >= end))
		return 0;

	/* The set bits before the wanted one, from the start of word at. */
	uint64_t below = rank % DM_HOLE_BLOCK + count_ones(dm_low_bits(bitmap_word(holes, at), sample % 64));

	/* A branch here would be a guess that is settled only after three cache misses, and holds up later
	 * lookups. */
	if (dm_likely(at + USUAL_WORDS < end))
	{
		const size_t first = at;
		const uint64_t wanted = below;
		uint64_t seen = 0;

#pragma GCC unroll 3
		for (size_t i = 0; i < USUAL_WORDS; i++)
		{
			uint64_t ones = count_ones(bitmap_word(holes, first + i));

			seen += ones;
			at += seen <= wanted;
			below -= ones & (0 - (uint64_t) (seen <= wanted));
		}
	}
	for (; at < end; at++)
	{
		uint64_t word = bitmap_word(holes, at);

		if (dm_likely(below < count_ones(word)))
		{
			uint64_t hole = (64 * (uint64_t) at + select(word, below) - rank) << holes->low_bits | low;

			return hole < holes->slots ? hole : 0;
		}
		below -= count_ones(word);
	}
	return 0;
}

#ifdef DM_X86
DM_TARGET_AVX2 DM_INLINE uint64_t
select_bmi2(uint64_t word, uint64_t below)
{
	return _tzcnt_u64(_pdep_u64(UINT64_C(1) << below, word));
}

DM_TARGET_AVX2 static uint64_t
find_hole_bmi2(const dm_holes *holes, uint64_t rank)
{
	return find_hole(holes, rank, select_bmi2);
}
#endif

static __attribute__((noinline)) uint64_t
find_hole_portable(const dm_holes *holes, uint64_t rank)
{
	return find_hole(holes, rank, select_portable);
}

uint64_t
dm_hole(const dm_holes *holes, uint64_t rank)
{
#ifdef DM_X86
	if (holes->cpu & DM_CPU_AVX2)
		return find_hole_bmi2(holes, rank);
#endif
	return find_hole_portable(holes, rank);
}

/* Each step runs over all the ranks, so that its cache misses overlap. */
void
dm_holes_many(const dm_holes *holes, uint64_t *ranks, size_t count)
{
	for (size_t i = 0; i < count; i++)
	{
		uint32_t at = dm_load32(sample_address(holes, ranks[i])) / 64;

		__builtin_prefetch(holes->bitmap + sizeof(uint64_t) * (at < holes->bitmap_words ? at : 0));
		__builtin_prefetch(dm_packed_address(holes->lows, holes->low_bits, ranks[i]));
	}
	for (size_t i = 0; i < count; i++)
		ranks[i] = dm_hole(holes, ranks[i]);
}
