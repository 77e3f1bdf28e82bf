/*
 * Counting the collisions of a hash, in linear time on any words.
 */
#include "core/select/select.h"

#include "core/base/tally.h"

/* Up to this many words are compared pair by pair, with no allocation. */
#define PAIRWISE_MAX 24
/* Words hashed at a time, so that their cache misses overlap. */
#define BATCH_WORDS 128
/* Each hash gets a byte if hashes and words are within this factor in number. */
#define BYTE_TABLE_RATIO 16
/* The sieve has at least this many cells a word. */
#define SIEVE_CELLS_PER_WORD 8

/* The hashes of the words, a batch at a time. */
typedef struct hash_stream
{
	dm_env *env;
	dm_permute_fn permute;
	dm_hash hash;
	const uint64_t *words;
	size_t count;
	size_t done;
	uint64_t batch[BATCH_WORDS];
} hash_stream;

/* Returns the size of the batch.  After the last it returns 0, and starts again. */
static size_t
next_batch(hash_stream *stream)
{
	const dm_hash hash = stream->hash;
	const dm_permute_fn permute = stream->permute;
	const uint64_t *words = stream->words + stream->done;
	size_t size = stream->count - stream->done < BATCH_WORDS ? stream->count - stream->done : BATCH_WORDS;

	for (size_t i = 0; i < size; i++)
		stream->batch[i] = dm_hash_apply(permute, &hash, words[i]);
	stream->done = size > 0 ? stream->done + size : 0;
	dm_poll_at(stream->env, stream->done - 1);
	return size;
}

static uint64_t
count_pairwise(hash_stream *stream)
{
	size_t size = next_batch(stream);
	uint64_t collisions = 0;

	for (size_t i = 1; i < size; i++)
		for (size_t earlier = 0; earlier < i; earlier++)
			collisions += stream->batch[i] == stream->batch[earlier];
	return collisions;
}

static uint64_t
count_in_wide_table(hash_stream *stream)
{
	uint32_t *loads = dm_alloc_zero(stream->env, UINT64_C(1) << stream->hash.hash_bits, sizeof(uint32_t));
	uint64_t collisions = 0;

	for (size_t size = next_batch(stream); size > 0; size = next_batch(stream))
		for (size_t i = 0; i < size; i++)
			collisions += loads[stream->batch[i]]++;
	dm_free(stream->env, loads);
	return collisions;
}

/* False if a counter overflowed. */
static bool
count_in_byte_table(hash_stream *stream, uint64_t *collisions)
{
	uint8_t *loads = dm_alloc_zero(stream->env, UINT64_C(1) << stream->hash.hash_bits, 1);
	uint64_t sum = 0;
	uint32_t all_loads = 0;

	for (size_t size = next_batch(stream); size > 0; size = next_batch(stream))
		for (size_t i = 0; i < size; i++)
		{
			uint32_t load = loads[stream->batch[i]]++;

			sum += load;
			all_loads |= load + 1;
		}
	dm_free(stream->env, loads);
	*collisions = sum;
	return all_loads <= UINT8_MAX;
}

/*
 * The top bits of a hash pick a cell of two bits: "taken" and "shared".  Only
 * the hashes in shared cells can collide, and only they are sorted.  That is
 * about a tenth of them, and at worst all.
 */
static uint64_t
count_through_sieve(hash_stream *stream)
{
	uint32_t cell_bits = 64 - (uint32_t) __builtin_clzll((uint64_t) stream->count * SIEVE_CELLS_PER_WORD - 1);
	uint32_t shift = stream->hash.hash_bits > cell_bits ? stream->hash.hash_bits - cell_bits : 0;
	uint32_t *cells = dm_alloc_zero(stream->env, (UINT64_C(1) << cell_bits) / 16, sizeof(uint32_t));
	uint64_t latecomers = 0;

	for (size_t size = next_batch(stream); size > 0; size = next_batch(stream))
	{
		for (size_t i = 0; i < size; i++)
			__builtin_prefetch(&cells[(stream->batch[i] >> shift) / 16], 1);
		for (size_t i = 0; i < size; i++)
		{
			uint64_t cell = stream->batch[i] >> shift;
			uint32_t taken = 1U << (cell % 16 * 2);
			uint32_t was_taken = cells[cell / 16] & taken;

			cells[cell / 16] |= taken | (was_taken << 1);
			latecomers += was_taken != 0;
		}
	}

	/* Each shared cell has one first hash, and the loop stores one past those that it keeps. */
	uint64_t most = 2 * latecomers < stream->count ? 2 * latecomers : stream->count;
	uint64_t *suspects = dm_alloc(stream->env, most + 1, sizeof(uint64_t));
	size_t kept = 0;

	for (size_t size = next_batch(stream); size > 0; size = next_batch(stream))
	{
		for (size_t i = 0; i < size; i++)
			__builtin_prefetch(&cells[(stream->batch[i] >> shift) / 16]);
		for (size_t i = 0; i < size; i++)
		{
			uint64_t cell = stream->batch[i] >> shift;

			suspects[kept] = stream->batch[i];
			kept += (cells[cell / 16] >> (cell % 16 * 2 + 1)) & 1;
		}
	}
	dm_free(stream->env, cells);

	uint64_t collisions = dm_tally_by_sorting(stream->env, suspects, kept).equal_pairs;

	dm_free(stream->env, suspects);
	return collisions;
}

uint64_t
dm_count_collisions(dm_env *env, const dm_family *family, const dm_hash *hash, const uint64_t *words,
					size_t count)
{
	if (count < 2)
		return 0;

	hash_stream stream = {env, family->permute(env->cpu), *hash, words, count, 0, {0}};
	uint64_t hashes = hash->hash_bits < 64 ? UINT64_C(1) << hash->hash_bits : UINT64_MAX;
	uint64_t collisions;

	if (count <= PAIRWISE_MAX)
		return count_pairwise(&stream);
	if (hashes < count / BYTE_TABLE_RATIO)
		return count_in_wide_table(&stream);
	if (hashes / BYTE_TABLE_RATIO <= count && count_in_byte_table(&stream, &collisions))
		return collisions;
	return count_through_sieve(&stream);
}
