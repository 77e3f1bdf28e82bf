/*
 * Selects, stores and loads the first hash of a section.
 */
#include "core/layout/prefix.h"

#include <inttypes.h>

#include "core/select/select.h"

uint64_t *
dm_prefix_select(dm_env *env, dm_prefix *prefix, const dm_options *options, const uint64_t *words,
				 uint32_t count, uint32_t hash_bits)
{
	prefix->family = options->family;
	prefix->permute = options->family->permute(env->cpu);
	prefix->exact = options->exact;
	prefix->hash = dm_select(env, options->family, options->exact, words, count, 64, hash_bits);

	uint64_t *permuted = dm_alloc(env, count, sizeof(uint64_t));

	for (uint32_t i = 0; i < count; i++)
	{
		permuted[i] = dm_hash_permuted(prefix->permute, &prefix->hash, words[i]);
		dm_poll_at(env, i);
	}
	return permuted;
}

void
dm_prefix_store(uint8_t *at, const dm_prefix *prefix)
{
	at[DM_PREFIX_AT_FAMILY] = prefix->family->id;
	at[DM_PREFIX_AT_EXACT] = prefix->exact;
	dm_hash_store(at + DM_PREFIX_AT_HASH, &prefix->hash);
}

dm_prefix
dm_prefix_load(dm_env *env, const uint8_t *at, uint32_t hash_bits)
{
	const dm_family *family = dm_family_by_id(at[DM_PREFIX_AT_FAMILY]);

	if (family == NULL)
		dm_fail_damaged(env, "There is no hash family number %d.", at[DM_PREFIX_AT_FAMILY]);

	bool exact = dm_section_flag(env, at + DM_PREFIX_AT_EXACT, "selection");

	return (dm_prefix){family, family->permute(env->cpu), exact,
					   dm_hash_load(env, at + DM_PREFIX_AT_HASH, family, 64, hash_bits)};
}

void
dm_prefix_describe(const dm_prefix *prefix, dm_description *description)
{
	description->family = prefix->family->name;
	description->selection = prefix->exact ? "exact" : "verified";
	dm_describe(description, "multiplier", "%" PRIu64, prefix->hash.multiplier);
	dm_describe(description, "addend", "%" PRIu64, prefix->hash.addend);
	dm_describe(description, "hash_bits", "%" PRIu32, prefix->hash.hash_bits);
}

void
dm_hash_store(uint8_t *at, const dm_hash *hash)
{
	dm_store64(at + DM_HASH_AT_MULTIPLIER, hash->multiplier);
	dm_store64(at + DM_HASH_AT_ADDEND, hash->addend);
}

static bool
fits(uint64_t number, uint32_t bits)
{
	return bits == 64 || number >> bits == 0;
}

dm_hash
dm_hash_load(dm_env *env, const uint8_t *at, const dm_family *family, uint32_t word_bits, uint32_t hash_bits)
{
	dm_hash hash = {dm_load64(at + DM_HASH_AT_MULTIPLIER), dm_load64(at + DM_HASH_AT_ADDEND), word_bits,
					hash_bits};

	if (hash.multiplier % 2 == 0 || !fits(hash.multiplier, word_bits) ||
		!fits(hash.addend, family->has_addend ? word_bits - hash_bits : 0))
		dm_fail_damaged(env, "Multiplier %" PRIu64 " and addend %" PRIu64 " are not in the family %s.",
						hash.multiplier, hash.addend, family->name);
	return hash;
}
