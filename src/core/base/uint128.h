/*
 * Unsigned 128-bit numbers, for linear hashing with a modulus above 2^64.
 */
#ifndef DM_WIDE_H
#define DM_WIDE_H

#include "core/base/bytes.h"

typedef struct dm_wide
{
	uint64_t low;
	uint64_t high;
} dm_wide;

/* A number in decimal: 39 digits at most. */
typedef struct dm_digits
{
	char text[40];
} dm_digits;

static inline dm_wide
dm_widen(uint64_t number)
{
	return (dm_wide){number, 0};
}

static inline bool
dm_wide_is(dm_wide a, uint64_t b)
{
	return a.high == 0 && a.low == b;
}

static inline bool
dm_wide_equal(dm_wide a, dm_wide b)
{
	return a.high == b.high && a.low == b.low;
}

static inline bool
dm_wide_less(dm_wide a, dm_wide b)
{
	return a.high != b.high ? a.high < b.high : a.low < b.low;
}

/* These two wrap round at 2^128. */
static inline dm_wide
dm_wide_add(dm_wide a, dm_wide b)
{
	return (dm_wide){a.low + b.low, a.high + b.high + (a.low + b.low < a.low)};
}

static inline dm_wide
dm_wide_subtract(dm_wide a, dm_wide b)
{
	return (dm_wide){a.low - b.low, a.high - b.high - (a.low < b.low)};
}

static inline dm_wide
dm_wide_product(uint64_t a, uint64_t b)
{
#ifdef __x86_64__
	/* gcc passes a 128-bit integer through the stack when registers are short. */
	dm_wide product;

	__asm__("mulq %3" : "=a"(product.low), "=d"(product.high) : "%0"(a), "rm"(b) : "cc");
	return product;
#elif defined(__SIZEOF_INT128__)
	unsigned __int128 product = (unsigned __int128) a * b;

	return (dm_wide){(uint64_t) product, (uint64_t) (product >> 64)};
#else
	uint64_t first = (a >> 32) * (uint32_t) b + ((uint64_t) (uint32_t) a * (uint32_t) b >> 32);
	uint64_t second = (b >> 32) * (uint32_t) a + (uint32_t) first;

	return (dm_wide){a * b, (a >> 32) * (b >> 32) + (first >> 32) + (second >> 32)};
#endif
}

/* floor(number * fraction / 2^64) */
static inline dm_wide
dm_wide_scale(dm_wide number, uint64_t fraction)
{
	return dm_wide_add(dm_wide_product(number.high, fraction),
					   dm_widen(dm_wide_product(number.low, fraction).high));
}

static inline dm_wide
dm_wide_load(const uint8_t *at)
{
	return (dm_wide){dm_load64(at), dm_load64(at + 8)};
}

static inline void
dm_wide_store(uint8_t *at, dm_wide number)
{
	dm_store64(at, number.low);
	dm_store64(at + 8, number.high);
}

/*
 * Divides a * x + b by m, for a and b below m.  Returns the quotient, which
 * cannot exceed x, and sets *remainder.
 */
extern uint64_t dm_wide_affine(dm_wide a, uint64_t x, dm_wide b, dm_wide m, dm_wide *remainder);

/* The divisor is not 0. */
extern uint64_t dm_wide_remainder(dm_wide number, uint64_t divisor);

/* Whether the greatest common divisor is 1. */
extern bool dm_wide_coprime(dm_wide a, dm_wide b);

/* False unless the text is decimal digits for a number below 2^128. */
extern bool dm_wide_parse(const char *text, size_t length, dm_wide *number);
extern dm_digits dm_wide_print(dm_wide number);

#endif
