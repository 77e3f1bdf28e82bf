/*
 * Exact selection as it is defined: pair by pair, in quadratic time.
 */
#ifndef TEST_SELECT_REFERENCE_H
#define TEST_SELECT_REFERENCE_H

#include "core/family/family.h"

#define REFERENCE_DIGITS 6

/* In base 2^32, the lowest digit first. */
typedef struct reference_cost
{
	uint64_t digits[REFERENCE_DIGITS];
} reference_cost;

typedef struct reference_problem
{
	const dm_family *family;
	const uint64_t *words;
	size_t count;
	uint32_t word_bits;
	uint32_t hash_bits;
} reference_problem;

/* Without the addend, modulo 2^64. */
extern uint64_t reference_product(const dm_family *family, uint64_t multiplier, uint64_t word);

/*
 * The mean cost of the multipliers that end in these bits, times 2^u, and for
 * oma times W as well.  This and the next need hash_bits above 0.
 */
extern reference_cost reference_multiplier_cost(const reference_problem *problem, uint64_t multiplier,
												uint32_t fixed_bits);

/* The collisions under oma, added up over a range of addends. */
extern reference_cost reference_addend_cost(const reference_problem *problem, uint64_t multiplier,
											uint64_t first, uint64_t addends);

extern dm_hash reference_select(const reference_problem *problem);

#endif
