/*
 * Finds the seeds of the tight layout.
 *
 * Buckets are seeded roughly from left to right.  A small bucket waits until the
 * larger ones some way to its right have had their turn, since it can fill the
 * gaps that they leave.  Of the seeds that fit, each takes the one that puts its
 * keys furthest left, where slots are about to go out of every slice's reach.
 *
 * All of that is in integers and has a rule for ties, so it gives the same seeds
 * on any machine.  The constants here decide the bytes of a value.
 */
#include "core/tight/seeder.h"

#include "core/tight/seed_search.h"

/* A larger bucket is bumped untried. */
#define MAX_BUCKET_KEYS 16

/* The cost of a place in the slice is in proportion to place / (place + COST_BEND). */
#define COST_BEND 448

/* A word of the schedule has a bit for each size, at each of this many turns. */
#define TURNS_PER_WORD (64 / MAX_BUCKET_KEYS)

/* The buckets of this slab, and those of the one before, of which some still wait. */
#define KEPT_BUCKETS (2 * DM_SEEDER_BUCKETS)

/* Bucket b is seeded at turn b + delays[size].  Within a turn, larger buckets go first. */
static const uint16_t delays[MAX_BUCKET_KEYS + 1] = {0, 302, 163, 96, 71, 54, 37, 24, 16, 10, 6, 3};

typedef dm_placement (*seed_slab_fn)(dm_seeder *seeder);

struct dm_seeder
{
	dm_env *env;
	uint32_t keys;
	uint32_t buckets;
	uint32_t first; /* the first bucket of the slab that comes next */
	uint8_t *seeds;
	dm_bumped *bumped;
	seed_slab_fn seed_slab;

	uint64_t schedule[KEPT_BUCKETS / TURNS_PER_WORD]; /* which sizes have a bucket due, turn by turn */
	cost_table costs[MAX_BUCKET_KEYS + 1];

	/* Each bucket's words are together in grouped. */
	uint16_t sizes[KEPT_BUCKETS];
	uint16_t begins[KEPT_BUCKETS];
	uint64_t grouped[2 * DM_SEEDER_WORDS];

	uint64_t taken[]; /* the bitmap that seed_search.h describes */
};

/*
 * The cost of a place rises steeply at first, so a seed that puts one key far
 * left beats one that puts all in the middle.  It is scaled so that the costs
 * of a bucket's keys add up to less than UNFIT.
 */
static void
fill_costs(cost_table *costs, uint32_t size)
{
	const uint32_t last = DM_SLICE_SLOTS - ROWS;
	uint32_t most = (UNFIT - 1) / size;

	for (uint32_t place = 0; place < DM_SLICE_SLOTS; place += ROWS)
	{
		uint8_t *at = costs->bytes + place / ROWS;
		uint32_t divisor = (place + COST_BEND) * last;

		at[0] = at[ROTATIONS] = (uint8_t) ((most * place * (last + COST_BEND) + divisor / 2) / divisor);
	}
}

/* Sorts a slab's words by bucket into one half of grouped.  The other half keeps the slab before. */
static void
group_words(dm_seeder *seeder, const uint64_t *mixed, uint32_t count)
{
	const uint64_t buckets = seeder->buckets;
	uint32_t first = seeder->first % KEPT_BUCKETS;
	uint32_t end = first == 0 ? 0 : DM_SEEDER_WORDS;

	memset(seeder->sizes + first, 0, DM_SEEDER_BUCKETS * sizeof(uint16_t));
	for (size_t i = 0; i < count; i++)
		seeder->sizes[dm_tight_bucket(mixed[i], buckets) % KEPT_BUCKETS]++;
	for (size_t bucket = first; bucket < first + DM_SEEDER_BUCKETS; bucket++)
	{
		end += seeder->sizes[bucket];
		seeder->begins[bucket] = (uint16_t) end;
	}
	for (size_t i = 0; i < count; i++)
		seeder->grouped[--seeder->begins[dm_tight_bucket(mixed[i], buckets) % KEPT_BUCKETS]] = mixed[i];
}

/* No mixer can part a word from its repeat, so there is no use in going on. */
static dm_placement
bump(dm_bumped *bumped, const uint64_t *mixed, uint32_t size)
{
	for (uint32_t i = 1; i < size && i <= MAX_BUCKET_KEYS; i++)
		for (uint32_t earlier = 0; earlier < i; earlier++)
			if (mixed[i] == mixed[earlier])
				return DM_STUCK_ON_REPEAT;
	if (size > bumped->capacity - bumped->count)
		return DM_STUCK;
	memcpy(bumped->mixed + bumped->count, mixed, size * sizeof(uint64_t));
	bumped->count += size;
	return DM_PLACED;
}

static dm_placement
bump_bucket(const dm_seeder *seeder, uint32_t bucket)
{
	return bump(seeder->bumped, seeder->grouped + seeder->begins[bucket % KEPT_BUCKETS],
				seeder->sizes[bucket % KEPT_BUCKETS]);
}

/* Gives each bucket of the slab its turn, but bumps one that is too large at once.  Stops if that fails. */
static dm_placement
schedule_buckets(dm_seeder *seeder)
{
	dm_placement outcome = DM_PLACED;

	for (uint32_t bucket = seeder->first, end = bucket + DM_SEEDER_BUCKETS;
		 outcome == DM_PLACED && bucket < end; bucket++)
	{
		uint32_t size = seeder->sizes[bucket % KEPT_BUCKETS];

		if (dm_unlikely(size > MAX_BUCKET_KEYS))
		{
			outcome = bump_bucket(seeder, bucket);
			continue;
		}

		/* An empty bucket's bit falls off the top. */
		uint64_t size_bit = (uint16_t) (1U << (MAX_BUCKET_KEYS - size));
		uint32_t turn = (bucket + delays[size]) % KEPT_BUCKETS;

		seeder->schedule[turn / TURNS_PER_WORD] |= size_bit << (turn % TURNS_PER_WORD * MAX_BUCKET_KEYS);
	}
	return outcome;
}

/* Takes the turns of the slab's buckets, and after the last slab all that are left. */
DM_INLINE dm_placement
seed_slab(dm_seeder *seeder, search_fn search)
{
	uint32_t turn = seeder->first;

	seeder->first += DM_SEEDER_BUCKETS;
	for (uint32_t end = seeder->first + (seeder->first < seeder->buckets ? 0 : delays[1]); turn < end;
		 turn += TURNS_PER_WORD)
	{
		uint64_t *due = &seeder->schedule[turn % KEPT_BUCKETS / TURNS_PER_WORD];

		for (uint64_t left = *due; left != 0; left &= left - 1)
		{
			uint32_t bit = (uint32_t) __builtin_ctzll(left);
			uint32_t size = MAX_BUCKET_KEYS - bit % MAX_BUCKET_KEYS;
			uint32_t bucket = turn + bit / MAX_BUCKET_KEYS - delays[size];
			uint32_t seed = search(seeder->taken, &seeder->costs[size], (uint32_t) dm_slice_start(bucket),
								   seeder->grouped + seeder->begins[bucket % KEPT_BUCKETS], size);
			dm_placement outcome =
				dm_likely(seed != DM_BUMPED_SEED) ? DM_PLACED : bump_bucket(seeder, bucket);

			if (outcome != DM_PLACED)
				return outcome;
			seeder->seeds[bucket] = (uint8_t) seed;
		}
		*due = 0;
	}
	return DM_PLACED;
}

static dm_placement
seed_slab_portable(dm_seeder *seeder)
{
	return seed_slab(seeder, search_portable);
}

#ifdef DM_X86
DM_TARGET_AVX2 static dm_placement
seed_slab_avx2(dm_seeder *seeder)
{
	return seed_slab(seeder, search_avx2);
}

DM_TARGET_AVX512 static dm_placement
seed_slab_avx512(dm_seeder *seeder)
{
	return seed_slab(seeder, search_avx512);
}
#endif

dm_seeder *
dm_seeder_create(dm_env *env, uint32_t keys, uint8_t *seeds, dm_bumped *bumped)
{
	DM_ASSERT(keys >= DM_TIGHT_MIN_KEYS);

	size_t bitmap_words = ((size_t) keys / DM_SLICE_SLOTS + 2) * ROWS;
	dm_seeder *seeder = dm_alloc_zero(env, 1, sizeof(dm_seeder) + bitmap_words * sizeof(uint64_t));

	seeder->env = env;
	seeder->keys = keys;
	seeder->buckets = dm_tight_buckets(keys);
	seeder->seeds = seeds;
	seeder->bumped = bumped;
	seeder->seed_slab = seed_slab_portable;
#ifdef DM_X86
	if (env->cpu & DM_CPU_AVX2)
		seeder->seed_slab = env->cpu & DM_CPU_AVX512 ? seed_slab_avx512 : seed_slab_avx2;
#endif
	for (uint32_t size = 1; size <= MAX_BUCKET_KEYS; size++)
		fill_costs(&seeder->costs[size], size);
	return seeder;
}

dm_placement
dm_seeder_add(dm_seeder *seeder, const uint64_t *mixed, uint32_t count)
{
	DM_ASSERT(count <= DM_SEEDER_WORDS && seeder->first < seeder->buckets);
	group_words(seeder, mixed, count);

	dm_placement outcome = schedule_buckets(seeder);

	return outcome == DM_PLACED ? seeder->seed_slab(seeder) : outcome;
}

uint32_t *
dm_seeder_holes(const dm_seeder *seeder)
{
	uint32_t *holes = dm_alloc(seeder->env, seeder->bumped->count, sizeof(uint32_t));
	uint32_t count = 0;

	for (uint32_t first = 0; first < seeder->keys; first += DM_SLICE_SLOTS)
	{
		const uint64_t *rows = seeder->taken + taken_index(first);
		uint64_t full = UINT64_MAX;

		for (uint32_t row = 0; row < ROWS; row++)
			full &= rows[row];
		for (; full != UINT64_MAX; full |= full + 1)
		{
			uint32_t bit = (uint32_t) __builtin_ctzll(~full);

			for (uint32_t row = 0, slot = first + bit * ROWS; row < ROWS && slot < seeder->keys;
				 row++, slot++)
				if (!(rows[row] >> bit & 1))
					holes[count++] = slot;
		}
		dm_poll_at(seeder->env, first / DM_SLICE_SLOTS);
	}
	DM_ASSERT(count == seeder->bumped->count);
	return holes;
}
