/*
 * The families of spreads.  Alek Westover, "Linear Hashing: No Shift,
 * Non-Prime Modulus, For Real!", studies the real and linear ones.
 */
#include "core/spread/spread_family.h"

#include "core/base/scramble.h"

#define TABULATION_WORDS (8 * 256)

/* The golden ratio leads the list, being the best there is for consecutive keys. */
static uint64_t
listed_multiplier(uint32_t index)
{
	return index == 0 ? DM_GOLDEN : dm_scramble(DM_GOLDEN * 2 * index) | 1;
}

static uint64_t
listed_addend(uint32_t index)
{
	return dm_scramble(DM_GOLDEN * (2 * (uint64_t) index + 1));
}

static void
real_candidate(dm_spread_parameters *parameters, uint32_t index)
{
	parameters->multiplier = dm_uint128_from(listed_multiplier(index));
}

/* The multiplier is a * 2^64, so the wrapped product is frac(a * x) * 2^64. */
static uint64_t
real_bin(const dm_spread *spread, uint64_t word)
{
	return dm_uint128_product(spread->parameters.multiplier.low * word, spread->bins).high;
}

static void
linear_candidate(dm_spread_parameters *parameters, uint32_t index)
{
	dm_uint128 modulus = parameters->modulus;
	dm_uint128 multiplier = dm_uint128_scale(modulus, listed_multiplier(index));

	/* This stops by modulus - 1, and long before for a large modulus. */
	while (!dm_uint128_coprime(multiplier, modulus))
		multiplier = dm_uint128_add(multiplier, dm_uint128_from(1));
	parameters->multiplier = multiplier;
	parameters->addend = dm_uint128_scale(modulus, parameters->shift ? listed_addend(index) : 0);
}

static uint64_t
linear_bin(const dm_spread *spread, uint64_t word)
{
	const dm_spread_parameters *parameters = &spread->parameters;
	dm_uint128 residue;

	dm_uint128_affine(parameters->multiplier, word, parameters->addend, parameters->modulus, &residue);
	if (parameters->strided)
		return dm_uint128_remainder(residue, spread->bins);
	return dm_uint128_affine(residue, spread->bins, dm_uint128_from(0), parameters->modulus, &residue);
}

static void
tabulation_candidate(dm_spread_parameters *parameters, uint32_t index)
{
	parameters->multiplier = dm_uint128_from(DM_GOLDEN);
	parameters->addend = dm_uint128_from(listed_addend(index));
}

/* The tables follow from the two parameters, so that they need not be stored. */
static void
tabulation_prepare(dm_spread *spread, uint32_t cpu)
{
	(void) cpu;
	for (uint32_t i = 0; i < TABULATION_WORDS; i++)
		spread->table[i] =
			dm_scramble(spread->parameters.multiplier.low * (i + 1) + spread->parameters.addend.low);
}

static uint64_t
tabulation_bin(const dm_spread *spread, uint64_t word)
{
	uint64_t hash = 0;

	for (size_t byte = 0; byte < 8; byte++, word >>= 8)
		hash ^= spread->table[256 * byte + (uint8_t) word];
	return dm_uint128_product(hash, spread->bins).high;
}

static void
selected_prepare(dm_spread *spread, uint32_t cpu)
{
	spread->permute = spread->parameters.family->selected->permute(cpu);
}

/* The bins are a power of two, so scaling takes the top bits. */
static uint64_t
selected_bin(const dm_spread *spread, uint64_t word)
{
	const dm_spread_parameters *parameters = &spread->parameters;
	uint64_t permuted = spread->permute(parameters->multiplier.low, parameters->addend.low, word);

	return dm_uint128_product(permuted, spread->bins).high;
}

static const dm_spread_family spread_real = {
	.name = "real",
	.id = 4,
	.candidate = real_candidate,
	.bin = real_bin,
};

const dm_spread_family dm_spread_linear = {
	.name = "linear",
	.id = 5,
	.candidate = linear_candidate,
	.has_modulus = true,
	.has_addend = true,
	.bin = linear_bin,
};

static const dm_spread_family spread_tabulation = {
	.name = "tabulation",
	.id = 6,
	.candidate = tabulation_candidate,
	.has_addend = true,
	.prepare = tabulation_prepare,
	.table_words = TABULATION_WORDS,
	.bin = tabulation_bin,
};

static const dm_spread_family spread_oms = {
	.name = "oms",
	.id = 2,
	.selected = &dm_family_oms,
	.prepare = selected_prepare,
	.bin = selected_bin,
};

static const dm_spread_family spread_oma = {
	.name = "oma",
	.id = 3,
	.selected = &dm_family_oma,
	.has_addend = true,
	.prepare = selected_prepare,
	.bin = selected_bin,
};

static const dm_spread_family spread_ocm = {
	.name = "ocm",
	.id = 1,
	.selected = &dm_family_ocm,
	.prepare = selected_prepare,
	.bin = selected_bin,
};

const dm_spread_family *const dm_spread_families[] = {
	&spread_real, &dm_spread_linear, &spread_tabulation, &spread_oms, &spread_oma, &spread_ocm, NULL,
};
