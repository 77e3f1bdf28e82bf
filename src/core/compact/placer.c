/*
 * Finds the entries of one partition of the compact layout: groups its keys
 * into buckets, and gives each bucket a seed and a displacement under which
 * its keys land on free slots.
 */
#include "core/compact/placer.h"

#include "core/compact/placer_search.h"

#define MAX_BUCKET_KEYS 255
#define SALTS 32
#define BITMAP_BYTES ((2 * DM_PARTITION_MAX_KEYS + DM_DISPLACEMENTS) / 8)

typedef bool (*place_buckets_fn)(dm_placer *placer, uint64_t stride, uint8_t *table);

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
flip_slot(uint8_t *free_bits, size_t slot, size_t size)
{
	size_t twin = slot + size;
	uint32_t was = (free_bits[slot / 8] >> (slot % 8)) & 1U;

	free_bits[slot / 8] ^= (uint8_t) (1U << (slot % 8));
	free_bits[twin / 8] ^= (uint8_t) (1U << (twin % 8));
	return was;
}

/*
 * Takes the slots that a lookup will compute, unless one is not free after all:
 * two keys of the bucket can want the same, and rounding can move a key by one.
 */
DM_INLINE bool
take_slots(uint8_t *free_bits, bucket_keys bucket, uint32_t entry)
{
	uint32_t all_free = 1;

	for (uint32_t i = 0; i < bucket.count; i++)
		all_free &= flip_slot(free_bits, slot_of_key(bucket, i, entry), bucket.size);
	if (dm_likely(all_free))
		return true;
	for (uint32_t i = 0; i < bucket.count; i++)
		flip_slot(free_bits, slot_of_key(bucket, i, entry), bucket.size);
	return false;
}

DM_INLINE bool
place_buckets(dm_placer *placer, uint64_t stride, uint8_t *table, search_fn search)
{
	bucket_keys bucket = {.mixed = placer->grouped, .size = placer->size, .stride = stride};

	free_all_slots(placer);
	for (uint32_t rank = 0; rank < placer->buckets; rank++)
	{
		uint32_t number = placer->order[rank];
		uint32_t entry = 0;

		bucket.count = placer->bucket_size[number];
		for (uint32_t seed = 0; bucket.count > 0; seed++)
		{
			if (seed == DM_SEEDS)
			{
				placer->stuck = number;
				return false;
			}

			int32_t found = search(placer->free_bits, bucket, seed);

			entry = (uint32_t) found * DM_SEEDS + seed;
			if (found >= 0 && take_slots(placer->free_bits, bucket, entry))
				break;
		}
		dm_store16(table + (size_t) DM_ENTRY_BYTES * number, (uint16_t) entry);
		bucket.mixed += bucket.count;
	}
	return true;
}

static bool
place_buckets_portable(dm_placer *placer, uint64_t stride, uint8_t *table)
{
	return place_buckets(placer, stride, table, search_portable);
}

#ifdef DM_X86
DM_TARGET_AVX2 static bool
place_buckets_avx2(dm_placer *placer, uint64_t stride, uint8_t *table)
{
	return place_buckets(placer, stride, table, search_avx2);
}

DM_TARGET_AVX512 static bool
place_buckets_avx512(dm_placer *placer, uint64_t stride, uint8_t *table)
{
	return place_buckets(placer, stride, table, search_avx512);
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
dm_place(dm_placer *placer, dm_partition partition, uint8_t *table, uint8_t *salt)
{
	DM_ASSERT(partition.size <= DM_PARTITION_MAX_KEYS);
	DM_ASSERT(partition.buckets >= 1 && partition.buckets <= DM_PARTITION_MAX_BUCKETS);

	place_buckets_fn place = fastest_variant(placer->env->cpu);

	placer->size = partition.size;
	placer->buckets = partition.buckets;
	if (!group_keys(placer, partition.mixed, partition.partitions))
		return DM_STUCK;
	for (uint32_t attempt = 0; attempt < SALTS; attempt++)
	{
		*salt = (uint8_t) (2 * attempt + 1);
		if (place(placer, dm_stride(partition.size, *salt), table))
			return DM_PLACED;
		if (stuck_on_repeat(placer))
			return DM_STUCK_ON_REPEAT;
	}
	return DM_STUCK;
}
