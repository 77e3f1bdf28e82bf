/*
 * The search for a bucket's seed, which tests and prices all 256 seeds at once.
 * Only seeder.c includes this.
 *
 * With its offset fixed, a rotation moves a key by 16 slots.  So the bitmap of
 * taken slots keeps each 1,024 slots as 16 rows, by slot modulo 16, and one 64-bit
 * word then has all the slots that a key can reach from one offset.  Rotated to
 * start at the key's own slot, its bit r says whether rotation r is ruled out.
 *
 * The table of costs has a byte for each 16 places of a slice, and is written
 * twice over.  So the 64 bytes from a key's own place are its costs under every
 * rotation.
 *
 * This file has the few operations that differ by instruction set, and includes
 * the search itself, seed_search_body.h, once for each.
 */
#ifndef DM_SEED_SEARCH_H
#define DM_SEED_SEARCH_H

#include "core/base/cpu.h"
#include "core/tight/tight.h"

#ifdef DM_X86
#include <immintrin.h>
#endif

/* Without a vector unit, gcc warns of how vectors are passed.  These functions are all inlined. */
#ifndef __clang__
#pragma GCC diagnostic ignored "-Wpsabi"
#endif

#define ROTATIONS (DM_TIGHT_SEEDS / DM_TIGHT_OFFSETS)
#define ROWS (DM_SLICE_SLOTS / ROTATIONS)

/* The cost of a seed that does not fit. */
#define UNFIT 255

typedef struct cost_table
{
	uint8_t bytes[2 * ROTATIONS];
} cost_table;

/*
 * Takes the slots of the bucket whose slice has this start, and returns its seed
 * or DM_BUMPED_SEED.  The least cost wins, then the first offset, and then the
 * least rotation.
 */
typedef uint32_t (*search_fn)(uint64_t *taken, const cost_table *costs, uint32_t start, const uint64_t *mixed,
							  uint32_t size);

DM_INLINE size_t
taken_index(uint32_t slot)
{
	return slot / DM_SLICE_SLOTS * ROWS + slot % ROWS;
}

/* Flips the bits of the keys' slots, and returns whether all were free. */
DM_INLINE bool
flip_slots(uint64_t *taken, uint32_t start, const uint64_t *mixed, uint32_t size, uint32_t seed)
{
	uint64_t clashes = 0;

	for (size_t i = 0; i < size; i++)
	{
		uint32_t slot = start + dm_place_in_slice(mixed[i], seed);
		uint64_t bit = UINT64_C(1) << slot / ROWS % ROTATIONS;

		clashes |= taken[taken_index(slot)] & bit;
		taken[taken_index(slot)] ^= bit;
	}
	return clashes == 0;
}

/*
 * Each instruction set has a vector of bytes and four operations: the lesser of
 * each pair of bytes, the least byte of all, a byte of ones for each set bit of a
 * number, and a bit for each byte that has a given value.
 */
typedef uint8_t bytes_portable __attribute__((vector_size(16)));
typedef uint64_t halves __attribute__((vector_size(16)));

static const bytes_portable own_bits = {1, 2, 4, 8, 16, 32, 64, 128, 1, 2, 4, 8, 16, 32, 64, 128};

DM_INLINE bytes_portable
lesser_portable(bytes_portable a, bytes_portable b)
{
	return b ^ ((a ^ b) & (bytes_portable) (a < b));
}

DM_INLINE uint8_t
least_portable(bytes_portable bytes)
{
	uint8_t least = bytes[0];

	for (size_t i = 1; i < sizeof(bytes); i++)
		least = bytes[i] < least ? bytes[i] : least;
	return least;
}

DM_INLINE bytes_portable
bytes_of_bits_portable(uint64_t bits)
{
	halves copies = {(bits & 0xFF) * DM_EACH_BYTE, (bits >> 8 & 0xFF) * DM_EACH_BYTE};

	return (bytes_portable) (((bytes_portable) copies & own_bits) == own_bits);
}

DM_INLINE uint64_t
bits_of_equal_portable(bytes_portable bytes, uint8_t value)
{
	halves bits = (halves) ((bytes_portable) (bytes == value) & own_bits);

	return bits[0] * DM_EACH_BYTE >> 56 | bits[1] * DM_EACH_BYTE >> 56 << 8;
}

#define VARIANT(name) name##_portable
#define VARIANT_TARGET
#include "core/tight/seed_search_body.h"

#ifdef DM_X86

typedef uint8_t bytes_avx2 __attribute__((vector_size(32)));

DM_TARGET_AVX2 DM_INLINE bytes_avx2
lesser_avx2(bytes_avx2 a, bytes_avx2 b)
{
	return (bytes_avx2) _mm256_min_epu8((__m256i) a, (__m256i) b);
}

DM_TARGET_AVX2 DM_INLINE uint8_t
least_avx2(bytes_avx2 bytes)
{
	__m128i half =
		_mm_min_epu8(_mm256_castsi256_si128((__m256i) bytes), _mm256_extracti128_si256((__m256i) bytes, 1));

	return (uint8_t) _mm_cvtsi128_si32(_mm_minpos_epu16(_mm_min_epu8(half, _mm_srli_epi16(half, 8))));
}

DM_TARGET_AVX2 DM_INLINE bytes_avx2
bytes_of_bits_avx2(uint64_t bits)
{
	const __m256i own_bit = _mm256_set1_epi64x((int64_t) UINT64_C(0x8040201008040201));
	__m256i copies =
		_mm256_shuffle_epi8(_mm256_set1_epi32((int32_t) bits),
							_mm256_setr_epi64x(0, DM_EACH_BYTE, 2 * DM_EACH_BYTE, 3 * DM_EACH_BYTE));

	return (bytes_avx2) _mm256_cmpeq_epi8(copies & own_bit, own_bit);
}

DM_TARGET_AVX2 DM_INLINE uint64_t
bits_of_equal_avx2(bytes_avx2 bytes, uint8_t value)
{
	return (uint32_t) _mm256_movemask_epi8((__m256i) (bytes == value));
}

#define VARIANT(name) name##_avx2
#define VARIANT_TARGET DM_TARGET_AVX2
#include "core/tight/seed_search_body.h"

typedef uint8_t bytes_avx512 __attribute__((vector_size(64)));

DM_TARGET_AVX512 DM_INLINE bytes_avx512
lesser_avx512(bytes_avx512 a, bytes_avx512 b)
{
	return (bytes_avx512) _mm512_min_epu8((__m512i) a, (__m512i) b);
}

DM_TARGET_AVX512 DM_INLINE uint8_t
least_avx512(bytes_avx512 bytes)
{
	return least_avx2(lesser_avx2((bytes_avx2) _mm512_castsi512_si256((__m512i) bytes),
								  (bytes_avx2) _mm512_extracti64x4_epi64((__m512i) bytes, 1)));
}

DM_TARGET_AVX512 DM_INLINE bytes_avx512
bytes_of_bits_avx512(uint64_t bits)
{
	return (bytes_avx512) _mm512_movm_epi8(bits);
}

DM_TARGET_AVX512 DM_INLINE uint64_t
bits_of_equal_avx512(bytes_avx512 bytes, uint8_t value)
{
	return _mm512_cmpeq_epi8_mask((__m512i) bytes, _mm512_set1_epi8((char) value));
}

#define VARIANT(name) name##_avx512
#define VARIANT_TARGET DM_TARGET_AVX512
#include "core/tight/seed_search_body.h"

#endif

#endif
