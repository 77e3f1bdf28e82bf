/*
 * Verified selection: try fixed parameters, and count what they give.
 */
#include "core/select/select.h"

#include "core/select/exact/exact.h"

/*
 * The fractions of the square roots of the first primes.  They decide the
 * bytes of a value, so they never change.  On ordinary keys each one passes at
 * least one time in three, which leaves exact selection one set in a thousand.
 */
static const uint64_t fractions[DM_SELECT_CANDIDATES] = {
	UINT64_C(0x6A09E667F3BCC908), UINT64_C(0xBB67AE8584CAA73B), UINT64_C(0x3C6EF372FE94F82B),
	UINT64_C(0xA54FF53A5F1D36F1), UINT64_C(0x510E527FADE682D1), UINT64_C(0x9B05688C2B3E6C1F),
	UINT64_C(0x1F83D9ABFB41BD6B), UINT64_C(0x5BE0CD19137E2179), UINT64_C(0xCBBB9D5DC1059ED8),
	UINT64_C(0x629A292A367CD507), UINT64_C(0x9159015A3070DD17), UINT64_C(0x152FECD8F70E5939),
	UINT64_C(0x67332667FFC00B31), UINT64_C(0x8EB44A8768581511), UINT64_C(0xDB0C2E0D64F98FA7),
	UINT64_C(0x47B5481DBEFA4FA4),
};

static const dm_refiner *const refiners[] = {
	[DM_FAMILY_OCM] = &dm_refiner_ocm,
	[DM_FAMILY_OMS] = &dm_refiner_oms,
	[DM_FAMILY_OMA] = &dm_refiner_oma,
};

dm_hash
dm_select_candidate(const dm_family *family, uint32_t rank, uint32_t word_bits, uint32_t hash_bits)
{
	DM_ASSERT(rank < DM_SELECT_CANDIDATES);

	dm_hash hash = {(fractions[rank] >> (64 - word_bits)) | 1, 0, word_bits, hash_bits};

	if (family->has_addend && hash_bits < word_bits)
		hash.addend = fractions[DM_SELECT_CANDIDATES - 1 - rank] >> (64 - (word_bits - hash_bits));
	return hash;
}

dm_hash
dm_select(dm_env *env, const dm_family *family, bool exact, const uint64_t *words, size_t count,
		  uint32_t word_bits, uint32_t hash_bits)
{
	DM_ASSERT(word_bits >= 1 && word_bits <= 64 && hash_bits <= word_bits);
	if (count > DM_SELECT_MAX_WORDS)
		dm_fail(env, DM_ERROR_LIMIT, "too many keys", NULL, "There are %zu keys, and the limit is %zu.",
				count, DM_SELECT_MAX_WORDS);

	uint64_t pairs = count < 2 ? 0 : (uint64_t) count * (count - 1) / 2;
	uint64_t bound = hash_bits < 64 ? (family->factor * pairs) >> hash_bits : 0;

	for (uint32_t rank = 0; !exact && rank < DM_SELECT_CANDIDATES; rank++)
	{
		dm_hash hash = dm_select_candidate(family, rank, word_bits, hash_bits);

		if (dm_count_collisions(env, family, &hash, words, count) <= bound)
			return hash;
	}

	dm_hash hash = {1, 0, word_bits, hash_bits};

	/* Otherwise all members of the family have the same collisions. */
	if (count >= 2 && hash_bits > 0 && hash_bits < word_bits)
	{
		hash.multiplier = dm_select_multiplier(env, refiners[family->id], words, count, word_bits, hash_bits);
		if (family->has_addend)
			hash.addend = dm_select_addend(env, &hash, words, count);
	}
	return hash;
}
