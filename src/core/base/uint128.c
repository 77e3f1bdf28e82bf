/*
 * Division and decimal text for unsigned 128-bit numbers.
 */
#include "core/base/uint128.h"

#include "core/base/assertion.h"

/* Adds modulo m without overflow, and returns 1 if the sum reached m. */
static inline uint64_t
add_modulo(dm_uint128 *sum, dm_uint128 term, dm_uint128 m)
{
	dm_uint128 room = dm_uint128_subtract(m, term);
	bool wraps = !dm_uint128_less(*sum, room);

	*sum = wraps ? dm_uint128_subtract(*sum, room) : dm_uint128_add(*sum, term);
	return wraps;
}

#ifdef __SIZEOF_INT128__
static inline unsigned __int128
native(dm_uint128 number)
{
	return (unsigned __int128) number.high << 64 | number.low;
}
#endif

uint64_t
dm_uint128_affine(dm_uint128 a, uint64_t x, dm_uint128 b, dm_uint128 m, dm_uint128 *remainder)
{
	DM_ASSERT(dm_uint128_less(a, m) && dm_uint128_less(b, m));

	uint64_t quotient = 0;

#ifdef __SIZEOF_INT128__
	if (a.high == 0 && b.high == 0)
	{
		unsigned __int128 rest = (unsigned __int128) a.low * x + b.low;

		quotient = (uint64_t) (rest / native(m));
		rest -= quotient * native(m);
		*remainder = (dm_uint128){(uint64_t) rest, (uint64_t) (rest >> 64)};
		return quotient;
	}
#endif

	*remainder = dm_uint128_from(0);
	for (int32_t bit = 63 - __builtin_clzll(x | 1); bit >= 0; bit--)
	{
		quotient = 2 * quotient + add_modulo(remainder, *remainder, m);
		if (x >> bit & 1)
			quotient += add_modulo(remainder, a, m);
	}
	return quotient + add_modulo(remainder, b, m);
}

/* Leaves the quotient in *number, and returns the remainder. */
static uint64_t
divide(dm_uint128 *number, uint64_t divisor)
{
	dm_uint128 by = dm_uint128_from(divisor);
	dm_uint128 rest = dm_uint128_from(number->high % divisor);
	uint64_t quotient = 0;

	for (int32_t bit = 63; bit >= 0; bit--)
	{
		rest = dm_uint128_add(rest, rest);
		rest.low |= number->low >> bit & 1;
		if (!dm_uint128_less(rest, by))
		{
			rest = dm_uint128_subtract(rest, by);
			quotient |= (uint64_t) 1 << bit;
		}
	}
	*number = (dm_uint128){quotient, number->high / divisor};
	return rest.low;
}

uint64_t
dm_uint128_remainder(dm_uint128 number, uint64_t divisor)
{
	DM_ASSERT(divisor != 0);
	return number.high == 0 ? number.low % divisor : divide(&number, divisor);
}

static dm_uint128
odd_part(dm_uint128 number)
{
	while (number.low % 2 == 0)
		number = (dm_uint128){number.low >> 1 | number.high << 63, number.high >> 1};
	return number;
}

bool
dm_uint128_coprime(dm_uint128 a, dm_uint128 b)
{
	if (dm_uint128_is(a, 0) || dm_uint128_is(b, 0))
		return dm_uint128_is(dm_uint128_add(a, b), 1);
	if ((a.low | b.low) % 2 == 0)
		return false;

	/* The binary form of Euclid's algorithm needs no division. */
	a = odd_part(a);
	b = odd_part(b);
	while (!dm_uint128_equal(a, b))
		if (dm_uint128_less(a, b))
			b = odd_part(dm_uint128_subtract(b, a));
		else
			a = odd_part(dm_uint128_subtract(a, b));
	return dm_uint128_is(a, 1);
}

bool
dm_uint128_parse(const char *text, size_t length, dm_uint128 *number)
{
	*number = dm_uint128_from(0);
	for (size_t i = 0; i < length; i++)
	{
		if (text[i] < '0' || text[i] > '9')
			return false;

		dm_uint128 low =
			dm_uint128_add(dm_uint128_product(number->low, 10), dm_uint128_from((uint64_t) (text[i] - '0')));
		dm_uint128 high = dm_uint128_add(dm_uint128_product(number->high, 10), dm_uint128_from(low.high));

		if (high.high != 0)
			return false;
		*number = (dm_uint128){low.low, high.low};
	}
	return length > 0;
}

dm_digits
dm_uint128_print(dm_uint128 number)
{
	dm_digits digits = {{0}};
	size_t at = sizeof(digits.text) - 1;

	do
		digits.text[--at] = (char) ('0' + divide(&number, 10));
	while (!dm_uint128_is(number, 0));
	memmove(digits.text, digits.text + at, sizeof(digits.text) - at);
	return digits;
}
