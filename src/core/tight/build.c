/*
 * Builds the tight layout: tries mixers until one bumps few enough keys.
 *
 * Two fixed mixers come first.  Keys can be chosen against those, so the next
 * are derived from a digest of all the words, which nobody can aim at.  Each
 * attempt does work linear in the number of keys, and displace is behind them.
 */
#include "core/tight/tight.h"

#include "core/tight/seeder.h"

#define DERIVED_ATTEMPTS 8
#define DIGEST_WORDS 512

/* An attempt fails if it bumps more.  So no large set takes 2% more room than random words do. */
static uint32_t
most_bumped(uint32_t count)
{
	return count < DM_TIGHT_MIN_KEYS ? count : count / 64 + DM_SLICE_SLOTS;
}

/* Appends the seeds and the holes. */
static dm_placement
append_seeds(dm_env *env, dm_dealing dealing, dm_unsorted input, dm_bumped *bumped, dm_buffer *out)
{
	const uint32_t count = input.count;
	dm_seeder *seeder = dm_seeder_create(env, count, dm_buffer_extend(env, out, dealing.parts), bumped);
	dm_slabs slabs = dm_slabs_create(env, input, dealing, DM_SEEDER_WORDS);
	dm_placement outcome = DM_PLACED;

	while (outcome == DM_PLACED && dm_slabs_next_pass(&slabs))
	{
		if (!dm_deal(env, slabs, dealing, input))
			outcome = DM_STUCK;
		for (size_t slab = 0; outcome == DM_PLACED && slab < slabs.count; slab++)
		{
			outcome = dm_seeder_add(seeder, slabs.words + slab * slabs.capacity, slabs.filled[slab]);
			dm_poll(env);
		}
	}
	dm_slabs_free(env, &slabs);
	if (outcome == DM_PLACED && bumped->count > 0)
	{
		uint32_t *holes = dm_seeder_holes(seeder);

		if (!dm_holes_build(env, holes, bumped->count, count, out))
			outcome = DM_STUCK;
		dm_free(env, holes);
	}
	dm_free(env, seeder);
	return outcome;
}

/*
 * Appends a whole section, with the compact one for the bumped words, or else leaves
 * the buffer's size as it was.
 */
static dm_placement
try_mixer(dm_env *env, dm_unsorted input, uint64_t mixer, uint64_t salt, dm_buffer *out)
{
	const uint32_t count = input.count;
	size_t start = out->size;
	dm_dealing dealing = {
		.mixer = mixer, .salt = salt, .parts = dm_tight_buckets(count), .part_bits = DM_SEEDER_BUCKET_BITS};
	dm_bumped bumped = {dm_alloc(env, most_bumped(count), sizeof(uint64_t)), 0, most_bumped(count)};
	dm_placement outcome = DM_PLACED;

	dm_buffer_extend(env, out, DM_TIGHT_HEADER_BYTES);
	if (dealing.parts > 0)
		outcome = append_seeds(env, dealing, input, &bumped, out);
	else
		for (; bumped.count < count; bumped.count++)
			bumped.mixed[bumped.count] = dm_mix_salted(input.words[bumped.count], mixer, salt);

	dm_store64(out->data + start + DM_TIGHT_AT_MIXER, mixer);
	dm_store64(out->data + start + DM_TIGHT_AT_SALT, salt);
	dm_store32(out->data + start + DM_TIGHT_AT_BUMPED, bumped.count);
	if (outcome == DM_PLACED && bumped.count > 0)
	{
		for (uint32_t i = 0; i < bumped.count; i++)
		{
			bumped.mixed[i] = dm_bumped_word(bumped.mixed[i], salt);
			dm_poll_at(env, i);
		}
		if (!dm_compact_try_unsorted(env, (dm_unsorted){.words = bumped.mixed, .count = bumped.count}, out))
			outcome = DM_STUCK;
	}
	dm_free(env, bumped.mixed);
	if (outcome != DM_PLACED)
		out->size = start;
	return outcome;
}

/* A repeat is bumped and then cannot be ranked, so success proves that there was none. */
bool
dm_tight_try_unsorted(dm_env *env, dm_unsorted input, dm_buffer *out)
{
	dm_placement outcome = try_mixer(env, input, DM_NO_MIXER, 0, out);

	if (outcome == DM_STUCK)
		outcome = try_mixer(env, input, dm_mixer(1), 0, out);
	return outcome == DM_PLACED;
}

/* The message to digest: each word in eight bytes. */
typedef struct word_stream
{
	dm_env *env;
	const uint64_t *words;
	size_t left;
	uint8_t piece[DIGEST_WORDS * sizeof(uint64_t)];
} word_stream;

static bool
next_piece(void *state, dm_bytes *piece)
{
	word_stream *stream = state;
	size_t count = stream->left < DIGEST_WORDS ? stream->left : DIGEST_WORDS;

	for (size_t i = 0; i < count; i++)
		dm_store64(stream->piece + i * sizeof(uint64_t), *stream->words++);
	stream->left -= count;
	*piece = (dm_bytes){stream->piece, count * sizeof(uint64_t)};
	dm_poll(stream->env);
	return count > 0;
}

const dm_layout *
dm_tight_build(dm_env *env, const dm_options *options, const uint64_t *words, uint32_t count, dm_buffer *out)
{
	dm_unsorted input = {.words = words, .count = count};

	if (dm_tight_try_unsorted(env, input, out))
		return &dm_layout_tight;

	word_stream stream = {.env = env, .words = words, .left = count};
	uint64_t digest = env->digest(env, next_piece, &stream);

	for (uint64_t attempt = 0; attempt < DERIVED_ATTEMPTS; attempt++)
	{
		uint64_t salt = dm_scramble(digest + attempt * DM_GOLDEN);

		if (try_mixer(env, input, dm_scramble(salt) | 1, salt, out) == DM_PLACED)
			return &dm_layout_tight;
	}
	return dm_layout_displace.build(env, options, words, count, out);
}
