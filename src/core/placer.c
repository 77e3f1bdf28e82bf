/*
 * Finds the entries of one partition of the compact layout: groups its keys
 * into buckets, and gives each bucket a seed and a displacement under which
 * its keys land on free slots.
 */
#include "core/placer.h"

#include "core/placer_search.h"

#define MAX_BUCKET_KEYS 255
#define SALTS 32
#define BITMAP_BYTES ((2 * DM_PARTITION_MAX_KEYS + DM_DISPLACEMENTS) / 8)

typedef bool (*place_buckets_fn)(dm_placer *placer, uint64_t record, uint8_t *table);

struct dm_placer
{
	dm_env *env;
	uint32_t size;
	uint32_t buckets;
	uint32_t stuck; /* the bucket that did not fit */
	uint8_t free_bits[BITMAP_BYTES];
	uint16_t order[DM_PARTITION_MAX_BUCKETS];
	uint16_t bucket_size[DM_PARTITION_MAX_BUCKETS];
	uint16_t bucket_end[DM_PARTITION_MAX_BUCKETS];
	uint16_t bucket_of[DM_PARTITION_MAX_KEYS];
	uint64_t grouped[DM_PARTITION_MAX_KEYS];
};

dm_placer *
dm_placer_create(dm_env *env)
{
	dm_placer *placer = dm_alloc(env, 1, sizeof(dm_placer));

	placer->env = env;
	return placer;
}

/*
 * Large buckets go first, while most slots are free.  Ties go by bucket
 * number, so the order in which keys arrived cannot reach the output.
 */
static bool
order_buckets(dm_placer *placer)
{
	uint16_t next[MAX_BUCKET_KEYS + 1] = {0};

	for (uint32_t bucket = 0; bucket < placer->buckets; bucket++)
	{
		if (placer->bucket_size[bucket] > MAX_BUCKET_KEYS)
			return false;
		next[placer->bucket_size[bucket]]++;
	}
	for (int32_t size = MAX_BUCKET_KEYS, at = 0; size >= 0; size--)
	{
		uint16_t count = next[size];

		next[size] = (uint16_t) at;
		at += count;
	}
	for (uint32_t bucket = 0; bucket < placer->buckets; bucket++)
		placer->order[next[placer->bucket_size[bucket]]++] = (uint16_t) bucket;
	return true;
}

/* Lays the keys out bucket by bucket, in the order of placing. */
static bool
group_keys(dm_placer *placer, const uint64_t *mixed, uint32_t partitions)
{
	uint64_t scale = dm_bucket_scale(placer->buckets);
	uint32_t size = placer->size;

	memset(placer->bucket_size, 0, placer->buckets * sizeof(uint16_t));
	for (uint32_t i = 0; i < size; i++)
	{
		uint32_t bucket = dm_bucket_of(scale, dm_route(mixed[i], partitions));

		placer->bucket_of[i] = (uint16_t) bucket;
		placer->bucket_size[bucket]++;
	}
	if (!order_buckets(placer))
		return false;
	for (uint32_t rank = 0, at = 0; rank < placer->buckets; rank++)
	{
		placer->bucket_end[placer->order[rank]] = (uint16_t) at;
		at += placer->bucket_size[placer->order[rank]];
	}
	for (uint32_t i = 0; i < size; i++)
		placer->grouped[placer->bucket_end[placer->bucket_of[i]]++] = mixed[i];
	return true;
}

static void
free_all_slots(dm_placer *placer)
{
	uint32_t bits = 2 * placer->size;

	memset(placer->free_bits, 0, (bits + DM_DISPLACEMENTS + 7) / 8);
	memset(placer->free_bits, 0xFF, bits / 8);
	placer->free_bits[bits / 8] = (uint8_t) ((1U << (bits % 8)) - 1);
}

/* Flips both copies of a slot's bit, and returns the bit as it was. */
DM_INLINE uint32_t
flip_slot(uint8_t *free_bits, uint32_t bit, uint32_t size)
{
	uint32_t twin = bit < size ? bit + size : bit - size;
	uint32_t was = (free_bits[bit / 8] >> (bit % 8)) & 1U;

	free_bits[bit / 8] ^= (uint8_t) (1U << (bit % 8));
	free_bits[twin / 8] ^= (uint8_t) (1U << (twin % 8));
	return was;
}

/* Takes the slots, unless two keys of the bucket want the same one. */
DM_INLINE bool
take_slots(uint8_t *free_bits, const uint32_t *positions, uint32_t count, uint32_t displacement,
		   uint32_t size)
{
	uint32_t all_free = 1;

	for (uint32_t i = 0; i < count; i++)
		all_free &= flip_slot(free_bits, positions[i] + displacement, size);
	if (dm_likely(all_free))
		return true;
	for (uint32_t i = 0; i < count; i++)
		flip_slot(free_bits, positions[i] + displacement, size);
	return false;
}

DM_INLINE bool
place_buckets(dm_placer *placer, uint64_t record, uint8_t *table, search_fn search)
{
	const uint64_t *keys = placer->grouped;
	uint32_t size = placer->size;
	uint32_t reach = size < DM_DISPLACEMENTS ? (size + SEARCH_STRIDE - 1) / SEARCH_STRIDE * SEARCH_STRIDE
											 : DM_DISPLACEMENTS;
	uint32_t positions[MAX_BUCKET_KEYS];

	free_all_slots(placer);
	for (uint32_t rank = 0; rank < placer->buckets; rank++)
	{
		uint32_t bucket = placer->order[rank];
		uint32_t count = placer->bucket_size[bucket];
		uint32_t entry = 0;

		for (uint32_t seed = 0; count > 0; seed++)
		{
			if (seed == DM_SEEDS)
			{
				placer->stuck = bucket;
				return false;
			}
			for (uint32_t i = 0; i < count; i++)
				positions[i] = (uint32_t) dm_position(keys[i], record + seed, size);

			int32_t found = search(placer->free_bits, positions, count, reach);

			if (found >= 0 && take_slots(placer->free_bits, positions, count, (uint32_t) found, size))
			{
				entry = (uint32_t) found * DM_SEEDS + seed;
				break;
			}
		}
		dm_store16(table + (size_t) DM_ENTRY_BYTES * bucket, (uint16_t) entry);
		keys += count;
	}
	return true;
}

static bool
place_buckets_portable(dm_placer *placer, uint64_t record, uint8_t *table)
{
	return place_buckets(placer, record, table, search_portable);
}

#ifdef DM_X86
DM_TARGET_AVX2 static bool
place_buckets_avx2(dm_placer *placer, uint64_t record, uint8_t *table)
{
	return place_buckets(placer, record, table, search_avx2);
}

DM_TARGET_AVX512 static bool
place_buckets_avx512(dm_placer *placer, uint64_t record, uint8_t *table)
{
	return place_buckets(placer, record, table, search_avx512);
}
#endif

static place_buckets_fn
fastest_variant(uint32_t cpu)
{
#ifdef DM_X86
	if (cpu & DM_CPU_AVX512)
		return place_buckets_avx512;
	if (cpu & DM_CPU_AVX2)
		return place_buckets_avx2;
#endif
	(void) cpu;
	return place_buckets_portable;
}

/* No salt can part a word from its repeat, so there is no use in trying more. */
static bool
stuck_on_repeat(const dm_placer *placer)
{
	uint32_t count = placer->bucket_size[placer->stuck];
	const uint64_t *keys = placer->grouped + placer->bucket_end[placer->stuck] - count;

	for (uint32_t i = 1; i < count; i++)
		for (uint32_t j = 0; j < i; j++)
			if (keys[i] == keys[j])
				return true;
	return false;
}

dm_placement
dm_place(dm_placer *placer, dm_partition partition, uint8_t *table, uint16_t *salt)
{
	place_buckets_fn place = fastest_variant(placer->env->cpu);

	placer->size = partition.size;
	placer->buckets = partition.buckets;
	if (!group_keys(placer, partition.mixed, partition.partitions))
		return DM_STUCK;
	for (uint32_t attempt = 0; attempt < SALTS; attempt++)
	{
		/* Far apart, so that no two salts share a factor. */
		*salt = (uint16_t) (attempt * 0x4F10);
		if (place(placer, dm_partition_record(partition.offset, partition.size, *salt), table))
			return DM_PLACED;
		if (stuck_on_repeat(placer))
			return DM_STUCK_ON_REPEAT;
	}
	return DM_STUCK;
}
