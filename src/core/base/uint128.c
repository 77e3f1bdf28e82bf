/*
 * Division and decimal text for unsigned 128-bit numbers.
 */
#include "core/base/uint128.h"

/* Adds modulo m without overflow, and returns 1 if the sum reached m. */
static inline uint64_t
add_modulo(dm_wide *sum, dm_wide term, dm_wide m)
{
	dm_wide room = dm_wide_subtract(m, term);
	bool wraps = !dm_wide_less(*sum, room);

	*sum = wraps ? dm_wide_subtract(*sum, room) : dm_wide_add(*sum, term);
	return wraps;
}

#ifdef __SIZEOF_INT128__
static inline unsigned __int128
native(dm_wide number)
{
	return (unsigned __int128) number.high << 64 | number.low;
}
#endif

uint64_t
dm_wide_affine(dm_wide a, uint64_t x, dm_wide b, dm_wide m, dm_wide *remainder)
{
	uint64_t quotient = 0;

#ifdef __SIZEOF_INT128__
	if (a.high == 0 && b.high == 0)
	{
		unsigned __int128 rest = (unsigned __int128) a.low * x + b.low;

		quotient = (uint64_t) (rest / native(m));
		rest -= quotient * native(m);
		*remainder = (dm_wide){(uint64_t) rest, (uint64_t) (rest >> 64)};
		return quotient;
	}
#endif

	*remainder = dm_widen(0);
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
divide(dm_wide *number, uint64_t divisor)
{
	dm_wide by = dm_widen(divisor);
	dm_wide rest = dm_widen(number->high % divisor);
	uint64_t quotient = 0;

	for (int32_t bit = 63; bit >= 0; bit--)
	{
		rest = dm_wide_add(rest, rest);
		rest.low |= number->low >> bit & 1;
		if (!dm_wide_less(rest, by))
		{
			rest = dm_wide_subtract(rest, by);
			quotient |= (uint64_t) 1 << bit;
		}
	}
	*number = (dm_wide){quotient, number->high / divisor};
	return rest.low;
}

uint64_t
dm_wide_remainder(dm_wide number, uint64_t divisor)
{
	return number.high == 0 ? number.low % divisor : divide(&number, divisor);
}

static dm_wide
odd_part(dm_wide number)
{
	while (number.low % 2 == 0)
		number = (dm_wide){number.low >> 1 | number.high << 63, number.high >> 1};
	return number;
}

bool
dm_wide_coprime(dm_wide a, dm_wide b)
{
	if (dm_wide_is(a, 0) || dm_wide_is(b, 0))
		return dm_wide_is(dm_wide_add(a, b), 1);
	if ((a.low | b.low) % 2 == 0)
		return false;

	/* The binary form of Euclid's algorithm needs no division. */
	a = odd_part(a);
	b = odd_part(b);
	while (!dm_wide_equal(a, b))
		if (dm_wide_less(a, b))
			b = odd_part(dm_wide_subtract(b, a));
		else
			a = odd_part(dm_wide_subtract(a, b));
	return dm_wide_is(a, 1);
}

bool
dm_wide_parse(const char *text, size_t length, dm_wide *number)
{
	*number = dm_widen(0);
	for (size_t i = 0; i < length; i++)
	{
		if (text[i] < '0' || text[i] > '9')
			return false;

		dm_wide low = dm_wide_add(dm_wide_product(number->low, 10), dm_widen((uint64_t) (text[i] - '0')));
		dm_wide high = dm_wide_add(dm_wide_product(number->high, 10), dm_widen(low.high));

		if (high.high != 0)
			return false;
		*number = (dm_wide){low.low, high.low};
	}
	return length > 0;
}

dm_digits
dm_wide_print(dm_wide number)
{
	dm_digits digits = {{0}};
	size_t at = sizeof(digits.text) - 1;

	do
		digits.text[--at] = (char) ('0' + divide(&number, 10));
	while (!dm_wide_is(number, 0));
	memmove(digits.text, digits.text + at, sizeof(digits.text) - at);
	return digits;
}
