/*
 * The two parts of SplitMix64, from Steele, Lea and Flood, "Fast Splittable
 * Pseudorandom Number Generators".  Several formats depend on them.
 */
#ifndef DM_SCRAMBLE_H
#define DM_SCRAMBLE_H

#include "core/base/bytes.h"

/* 2^64 over the golden ratio. */
#define DM_GOLDEN UINT64_C(0x9E3779B97F4A7C15)

/* A bijection in which each bit of the number reaches all bits of the result. */
static inline uint64_t
dm_scramble(uint64_t number)
{
	number = (number ^ number >> 30) * UINT64_C(0xBF58476D1CE4E5B9);
	number = (number ^ number >> 27) * UINT64_C(0x94D049BB133111EB);
	return number ^ number >> 31;
}

#endif
