/*
 * Signed sums, for the costs that exact selection compares: a dm_uint128 read in
 * two's complement.
 */
#ifndef DM_SUM_H
#define DM_SUM_H

#include "core/base/env.h"
#include "core/base/uint128.h"

DM_INLINE dm_uint128
dm_sum_of(int64_t number)
{
	return (dm_uint128){(uint64_t) number, 0 - ((uint64_t) number >> 63)};
}

DM_INLINE void
dm_sum_add(dm_uint128 *sum, dm_uint128 term)
{
	sum->high += term.high + __builtin_add_overflow(sum->low, term.low, &sum->low);
}

DM_INLINE dm_uint128
dm_sum_product(int64_t left, int64_t right)
{
#ifdef __SIZEOF_INT128__
	unsigned __int128 product = (unsigned __int128) ((__int128) left * right);

	return (dm_uint128){(uint64_t) product, (uint64_t) (product >> 64)};
#else
	dm_uint128 product = dm_uint128_product((uint64_t) left, (uint64_t) right);

	product.high -= (left < 0 ? (uint64_t) right : 0) + (right < 0 ? (uint64_t) left : 0);
	return product;
#endif
}

/* Divides by 2^bits, rounding down, for bits from 1 to 63.  Returns the remainder. */
static inline uint64_t
dm_sum_shift_down(dm_uint128 *sum, uint32_t bits)
{
	DM_ASSERT(bits >= 1 && bits <= 63);

	uint64_t remainder = sum->low & ((UINT64_C(1) << bits) - 1);

	sum->low = (sum->low >> bits) | (sum->high << (64 - bits));
	sum->high = (sum->high >> bits) | ((0 - (sum->high >> 63)) << (64 - bits));
	return remainder;
}

/* -1, 0 or 1 */
static inline int32_t
dm_sum_sign(dm_uint128 sum)
{
	return (sum.high >> 63) ? -1 : (sum.high | sum.low) != 0;
}

#endif
