/*
 * The odd-multiply-shift family: the top bits of a * x.
 */
#include "core/family/family.h"

static uint64_t
multiply(uint64_t multiplier, uint64_t addend, uint64_t word)
{
	(void) addend;
	return multiplier * word;
}

static dm_permute_fn
choose_permute(uint32_t cpu)
{
	(void) cpu;
	return multiply;
}

const dm_family dm_family_oms = {
	.name = "oms",
	.id = DM_FAMILY_OMS,
	.factor = 2,
	.has_addend = false,
	.permute = choose_permute,
};
