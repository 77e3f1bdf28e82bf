/*
 * The odd-carryless-multiply-shift family: the top bits of a times x, taken as
 * polynomials over GF(2) and cut to the width of a word.
 */
#include "core/base/cpu.h"
#include "core/family/family.h"

#if defined(DM_X86)
#include <immintrin.h>

#define HAVE_CLMUL_INSTRUCTION 1

static DM_TARGET_CLMUL uint64_t
multiply_by_instruction(uint64_t multiplier, uint64_t addend, uint64_t word)
{
	(void) addend;
	return (uint64_t) _mm_cvtsi128_si64(
		_mm_clmulepi64_si128(_mm_cvtsi64_si128((int64_t) multiplier), _mm_cvtsi64_si128((int64_t) word), 0));
}

#elif defined(__aarch64__)

#define HAVE_CLMUL_INSTRUCTION 1

/* In assembly, because compilers disagree on how one function may enable the intrinsic. */
static uint64_t
multiply_by_instruction(uint64_t multiplier, uint64_t addend, uint64_t word)
{
	uint64_t product;

	(void) addend;
	__asm__(".arch_extension aes\n\tpmull %0.1q, %1.1d, %2.1d" : "=w"(product) : "w"(multiplier), "w"(word));
	return product;
}

#endif

/*
 * Integer products of every fourth bit of each factor.  A column of such a
 * product adds at most 15 ones, or 16 where the carry leaves the word, so no
 * carry reaches the next column that is kept.
 */
static uint64_t
multiply_portably(uint64_t multiplier, uint64_t addend, uint64_t word)
{
	const uint64_t comb = UINT64_C(0x1111111111111111);
	uint64_t product = 0;

	(void) addend;
	for (uint32_t column = 0; column < 4; column++)
	{
		uint64_t sum = 0;

		for (uint32_t row = 0; row < 4; row++)
			sum ^= (multiplier & (comb << row)) * (word & (comb << ((column - row) & 3)));
		product |= sum & (comb << column);
	}
	return product;
}

static dm_permute_fn
choose_permute(uint32_t cpu)
{
#ifdef HAVE_CLMUL_INSTRUCTION
	if (cpu & DM_CPU_CLMUL)
		return multiply_by_instruction;
#else
	(void) cpu;
#endif
	return multiply_portably;
}

const dm_family dm_family_ocm = {
	.name = "ocm",
	.id = DM_FAMILY_OCM,
	.factor = 1,
	.has_addend = false,
	.permute = choose_permute,
};
