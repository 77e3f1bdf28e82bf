/*
 * The tight layout: its section, and the lookup of one word.
 *
 * The method is PHast, from Piotr Beling and Peter Sanders, "PHast: Perfect
 * Hashing made fast", with seeds that rotate the keys round their slice as in
 * PHastR of the sux crate.
 *
 * A word picks a bucket, and each bucket has a slice of 1,024 slots that overlaps
 * those of its neighbours.  The bucket's one-byte seed says where in the slice its
 * keys go.  No seed suits about one bucket in a hundred, and those are bumped:
 * their keys get a rank from a section of the compact layout, and take the hole
 * of that rank, a hole being a slot that no seed filled.
 *
 * build.c chooses a mixer and deals the words out, seeder.c finds the seeds,
 * holes.c lists the holes, and batch.c looks up many words at once.
 */
#ifndef DM_TIGHT_H
#define DM_TIGHT_H

#include "core/base/scramble.h"
#include "core/compact/compact.h"
#include "core/tight/holes.h"

/* The section is this header, the seeds, the holes, and the compact section. */
enum
{
	DM_TIGHT_AT_MIXER = 0,	 /* u64 */
	DM_TIGHT_AT_SALT = 8,	 /* u64 */
	DM_TIGHT_AT_BUMPED = 16, /* u32: how many keys */
	DM_TIGHT_HEADER_BYTES = 20
};

#define DM_SLICE_SLOTS 1024

/* With fewer keys, the slots lost at the ends outweigh the gain, and all keys are bumped. */
#define DM_TIGHT_MIN_KEYS 16384

/* A seed's low bits pick one of a key's offsets in the slice, and the others a rotation. */
#define DM_TIGHT_OFFSETS 4
#define DM_TIGHT_SEEDS 256
#define DM_TIGHT_SEED_STEP (DM_SLICE_SLOTS / DM_TIGHT_SEEDS)
#define DM_BUMPED_SEED 0

typedef struct dm_tight
{
	uint64_t mixer;
	uint64_t salt;
	uint64_t buckets;
	const uint8_t *seeds;
	dm_compact ranks; /* of the bumped keys; with no partitions if there are none */
	dm_holes holes;	  /* none if all keys are bumped, since a rank is then a slot */
} dm_tight;

/* Slices start 4.5 slots apart, which is therefore the mean size of a bucket. */
DM_INLINE uint64_t
dm_slice_start(uint64_t bucket)
{
	return bucket * 9 / 2;
}

/* As many as keeps the last slice within the slots. */
static inline uint32_t
dm_tight_buckets(uint32_t keys)
{
	return keys < DM_TIGHT_MIN_KEYS ? 0 : (uint32_t) ((uint64_t) (keys - DM_SLICE_SLOTS) * 2 / 9 + 1);
}

/* The low half of a mixed word picks its bucket. */
DM_INLINE uint64_t
dm_tight_bucket(uint64_t mixed, uint64_t buckets)
{
	return (uint32_t) mixed * buckets >> 32;
}

/* By bits modulo 32. */
DM_INLINE uint32_t
dm_rotate_right32(uint32_t number, uint32_t bits)
{
#ifdef __x86_64__
	/* gcc would add an instruction for the modulus, which the CPU takes anyway. */
	__asm__("rorl %b1, %0" : "+r"(number) : "c"(bits) : "cc");
	return number;
#else
	return number >> (bits % 32) | number << ((0 - bits) % 32);
#endif
}

/* The high half has the offsets, one starting at each of its bytes. */
DM_INLINE uint32_t
dm_place_in_slice(uint64_t mixed, uint32_t seed)
{
	uint32_t offset = dm_rotate_right32((uint32_t) (mixed >> 32), 8 * seed);

	return (offset + DM_TIGHT_SEED_STEP * seed) % DM_SLICE_SLOTS;
}

/* What the compact section is given for a bumped key.  Bumped keys share buckets, so are not random. */
DM_INLINE uint64_t
dm_bumped_word(uint64_t mixed, uint64_t salt)
{
	return dm_scramble(mixed + salt);
}

/* It changes nothing, which lets a caller's loop keep the fields in registers. */
extern uint64_t dm_tight_bumped_slot(const dm_tight *tight, uint64_t mixed) __attribute__((pure));

DM_INLINE uint64_t
dm_tight_slot(const dm_tight *tight, uint64_t word)
{
	uint64_t mixed = dm_mix_salted(word, tight->mixer, tight->salt);
	uint64_t bucket = dm_tight_bucket(mixed, tight->buckets);
	uint32_t seed = tight->seeds[bucket];

	if (dm_unlikely(seed == DM_BUMPED_SEED))
		return dm_tight_bumped_slot(tight, mixed);
	return dm_slice_start(bucket) + dm_place_in_slice(mixed, seed);
}

/* The compact section as a map of its own, from bumped words to ranks. */
static inline dm_slot_map
dm_tight_ranks(dm_tight *tight)
{
	uint32_t bumped = tight->ranks.partitions > 0 ? (uint32_t) tight->ranks.last_slot + 1 : 0;

	return (dm_slot_map){&dm_layout_compact, bumped, bumped, &tight->ranks};
}

extern const dm_layout dm_layout_tight;

/* The parts of dm_layout_tight that have files of their own. */
extern bool dm_tight_try_unsorted(dm_env *env, dm_unsorted input, dm_buffer *out);
extern const dm_layout *dm_tight_build(dm_env *env, const dm_options *options, const uint64_t *words,
									   uint32_t count, dm_buffer *out);
extern void dm_tight_slot_many(const dm_slot_map *map, const uint64_t *words, size_t count, uint64_t *slots);

#endif
