/*
 * Unsigned 128-bit numbers: full products, and moduli above 2^64.
 */
#ifndef DM_UINT128_H
#define DM_UINT128_H

#include "core/base/bytes.h"

typedef struct dm_uint128
{
	uint64_t low;
	uint64_t high;
} dm_uint128;

/* A number in decimal: 39 digits at most. */
typedef struct dm_digits
{
	char text[40];
} dm_digits;

static inline dm_uint128
dm_uint128_from(uint64_t number)
{
	return (dm_uint128){number, 0};
}

static inline bool
dm_uint128_is(dm_uint128 a, uint64_t b)
{
	return a.high == 0 && a.low == b;
}

static inline bool
dm_uint128_equal(dm_uint128 a, dm_uint128 b)
{
	return a.high == b.high && a.low == b.low;
}

static inline bool
dm_uint128_less(dm_uint128 a, dm_uint128 b)
{
	return a.high != b.high ? a.high < b.high : a.low < b.low;
}

/* These two wrap round at 2^128. */
static inline dm_uint128
dm_uint128_add(dm_uint128 a, dm_uint128 b)
{
	return (dm_uint128){a.low + b.low, a.high + b.high + (a.low + b.low < a.low)};
}

static inline dm_uint128
dm_uint128_subtract(dm_uint128 a, dm_uint128 b)
{
	return (dm_uint128){a.low - b.low, a.high - b.high - (a.low < b.low)};
}

static inline dm_uint128
dm_uint128_product(uint64_t a, uint64_t b)
{
#ifdef __x86_64__
	/* gcc passes a 128-bit integer through the stack when registers are short. */
	dm_uint128 product;

	__asm__("mulq %3" : "=a"(product.low), "=d"(product.high) : "%0"(a), "rm"(b) : "cc");
	return product;
#elif defined(__SIZEOF_INT128__)
	unsigned __int128 product = (unsigned __int128) a * b;

	return (dm_uint128){(uint64_t) product, (uint64_t) (product >> 64)};
#else
	uint64_t first = (a >> 32) * (uint32_t) b + ((uint64_t) (uint32_t) a * (uint32_t) b >> 32);
	uint64_t second = (b >> 32) * (uint32_t) a + (uint32_t) first;

	return (dm_uint128){a * b, (a >> 32) * (b >> 32) + (first >> 32) + (second >> 32)};
#endif
}

/* floor(number * fraction / 2^64) */
static inline dm_uint128
dm_uint128_scale(dm_uint128 number, uint64_t fraction)
{
	return dm_uint128_add(dm_uint128_product(number.high, fraction),
						  dm_uint128_from(dm_uint128_product(number.low, fraction).high));
}

static inline dm_uint128
dm_uint128_load(const uint8_t *at)
{
	return (dm_uint128){dm_load64(at), dm_load64(at + 8)};
}

static inline void
dm_uint128_store(uint8_t *at, dm_uint128 number)
{
	dm_store64(at, number.low);
	dm_store64(at + 8, number.high);
}

/*
 * Divides a * x + b by m, for a and b below m.  Returns the quotient, which
 * cannot exceed x, and sets *remainder.
 */
extern uint64_t dm_uint128_affine(dm_uint128 a, uint64_t x, dm_uint128 b, dm_uint128 m,
								  dm_uint128 *remainder);

/* The divisor is not 0. */
extern uint64_t dm_uint128_remainder(dm_uint128 number, uint64_t divisor);

/* Whether the greatest common divisor is 1. */
extern bool dm_uint128_coprime(dm_uint128 a, dm_uint128 b);

/* False unless the text is decimal digits for a number below 2^128. */
extern bool dm_uint128_parse(const char *text, size_t length, dm_uint128 *number);
extern dm_digits dm_uint128_print(dm_uint128 number);

#endif
