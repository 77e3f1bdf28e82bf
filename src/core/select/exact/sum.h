/*
 * Signed sums of 128 bits, for the costs that exact selection compares.
 */
#ifndef DM_SUM_H
#define DM_SUM_H

#include "core/base/env.h"

/* In two's complement. */
typedef struct dm_sum
{
	uint64_t low;
	uint64_t high;
} dm_sum;

DM_INLINE dm_sum
dm_sum_of(int64_t number)
{
	return (dm_sum){(uint64_t) number, 0 - ((uint64_t) number >> 63)};
}

DM_INLINE void
dm_sum_add(dm_sum *sum, dm_sum term)
{
	sum->high += term.high + __builtin_add_overflow(sum->low, term.low, &sum->low);
}

DM_INLINE dm_sum
dm_sum_product_portable(int64_t left, int64_t right)
{
	uint64_t a = (uint64_t) left;
	uint64_t b = (uint64_t) right;
	uint64_t lower = (a >> 32) * (b & UINT32_MAX) + (((a & UINT32_MAX) * (b & UINT32_MAX)) >> 32);
	uint64_t upper = (a & UINT32_MAX) * (b >> 32) + (lower & UINT32_MAX);
	uint64_t high = (a >> 32) * (b >> 32) + (lower >> 32) + (upper >> 32);

	return (dm_sum){a * b, high - (left < 0 ? b : 0) - (right < 0 ? a : 0)};
}

DM_INLINE dm_sum
dm_sum_product(int64_t left, int64_t right)
{
#ifdef __SIZEOF_INT128__
	unsigned __int128 product = (unsigned __int128) ((__int128) left * right);

	return (dm_sum){(uint64_t) product, (uint64_t) (product >> 64)};
#else
	return dm_sum_product_portable(left, right);
#endif
}

/* Divides by 2^bits, rounding down, for bits from 1 to 63.  Returns the remainder. */
static inline uint64_t
dm_sum_shift_down(dm_sum *sum, uint32_t bits)
{
	uint64_t remainder = sum->low & ((UINT64_C(1) << bits) - 1);

	sum->low = (sum->low >> bits) | (sum->high << (64 - bits));
	sum->high = (sum->high >> bits) | ((0 - (sum->high >> 63)) << (64 - bits));
	return remainder;
}

/* -1, 0 or 1 */
static inline int32_t
dm_sum_sign(dm_sum sum)
{
	return (sum.high >> 63) ? -1 : (sum.high | sum.low) != 0;
}

#endif
