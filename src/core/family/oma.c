/*
 * The odd-multiply-add-shift family: the top bits of a * x + b.
 */
#include "core/family/family.h"

static uint64_t
multiply_add(uint64_t multiplier, uint64_t addend, uint64_t word)
{
	return multiplier * word + addend;
}

static dm_permute_fn
choose_permute(uint32_t cpu)
{
	(void) cpu;
	return multiply_add;
}

const dm_family dm_family_oma = {
	.name = "oma",
	.id = DM_FAMILY_OMA,
	.factor = 1,
	.has_addend = true,
	.permute = choose_permute,
};
