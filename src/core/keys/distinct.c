/*
 * From a key list to distinct words: dropping repeats, and choosing a signature
 * under which no two keys collide.
 */
#include "core/keys/distinct.h"

#include "core/base/sort.h"

static dm_bytes
key_of(uint64_t item)
{
	dm_bytes key;
	dm_bytes payload;

	dm_key_list_item(item, &key, &payload);
	return key;
}

static void
sift_down(uint64_t *items, size_t root, size_t count)
{
	uint64_t item = items[root];

	for (size_t child; (child = 2 * root + 1) < count; root = child)
	{
		if (child + 1 < count && dm_bytes_compare(key_of(items[child]), key_of(items[child + 1])) < 0)
			child++;
		if (dm_bytes_compare(key_of(item), key_of(items[child])) >= 0)
			break;
		items[root] = items[child];
	}
	items[root] = item;
}

/* Heapsort: hostile keys cannot slow it, and a longjmp out of it leaks nothing. */
static void
sort_by_key(dm_env *env, uint64_t *items, size_t count)
{
	for (size_t root = count / 2; root-- > 0;)
	{
		sift_down(items, root, count);
		dm_poll(env);
	}
	while (count-- > 1)
	{
		uint64_t largest = items[0];

		items[0] = items[count];
		items[count] = largest;
		sift_down(items, 0, count);
		dm_poll(env);
	}
}

/*
 * Of items that share a word, keeps those whose key differs from the one kept
 * before, and returns how many.  Returns 0 at a conflict.
 */
static size_t
drop_neighbours(dm_key_list *list, uint64_t *items, size_t count, dm_conflict *conflict)
{
	size_t kept = 1;
	dm_bytes *payloads = conflict->payloads;

	for (size_t i = 1; i < count; i++)
	{
		dm_bytes key;

		dm_key_list_item(items[kept - 1], &conflict->key.bytes, &payloads[0]);
		dm_key_list_item(items[i], &key, &payloads[1]);
		if (!dm_bytes_equal(key, conflict->key.bytes))
			items[kept++] = items[i];
		else if (!dm_same_payload(payloads[0], payloads[1]))
			return 0;
		else
			list->item_bytes -= dm_item_bytes(key.size, payloads[1].size);
		dm_poll(list->env);
	}
	return kept;
}

bool
dm_drop_repeats(dm_key_list *list, dm_conflict *conflict)
{
	if (list->items == NULL)
	{
		list->count = (uint32_t) dm_sort_distinct(list->env, list->words, list->count);
		return true;
	}

	uint32_t kept = 0;

	dm_sort_words(list->env, list->words, list->items, list->count);
	for (uint32_t begin = 0, end; begin < list->count; begin = end)
	{
		uint64_t word = list->words[begin];
		uint64_t *run = list->items + begin;

		for (end = begin + 1; end < list->count && list->words[end] == word;)
			end++;

		size_t left = drop_neighbours(list, run, end - begin, conflict);

		/* Only keys whose signatures collide need sorting. */
		if (left > 1)
		{
			sort_by_key(list->env, run, left);
			left = drop_neighbours(list, run, left, conflict);
		}
		if (left == 0)
		{
			conflict->key.word = word;
			return false;
		}
		for (size_t i = 0; i < left; i++, kept++)
		{
			list->words[kept] = word;
			list->items[kept] = run[i];
		}
		dm_poll_at(list->env, begin);
	}
	list->count = kept;
	return true;
}

static bool
has_collision(const dm_key_list *sorted)
{
	for (uint32_t i = 1; i < sorted->count; i++)
	{
		if (sorted->words[i] == sorted->words[i - 1])
			return true;
		dm_poll_at(sorted->env, i);
	}
	return false;
}

static bool
try_signature(const dm_key_list *list, dm_signature signature, dm_key_list *signed_anew)
{
	for (uint32_t i = 0; i < list->count; i++)
	{
		dm_key key = {.bytes = key_of(list->items[i])};

		signed_anew->words[i] = dm_word_of(signature, key);
		signed_anew->items[i] = list->items[i];
		dm_poll(list->env);
	}
	dm_sort_words(list->env, signed_anew->words, signed_anew->items, list->count);
	return !has_collision(signed_anew);
}

/* The message to digest: each key's length in four bytes, and then the key. */
typedef struct key_stream
{
	const dm_key_list *list;
	uint64_t pieces;
	dm_bytes key;
	uint8_t length[4];
} key_stream;

/* Yields each key as two pieces, its length in four bytes and then the key.  False at the end. */
static bool
next_piece(void *state, dm_bytes *piece)
{
	key_stream *stream = state;

	if (stream->pieces == 2 * (uint64_t) stream->list->count)
		return false;
	if (stream->pieces % 2 == 0)
	{
		stream->key = key_of(stream->list->items[stream->pieces / 2]);
		dm_store32(stream->length, (uint32_t) stream->key.size);
		*piece = (dm_bytes){stream->length, sizeof(stream->length)};
	}
	else
		*piece = stream->key;
	stream->pieces++;
	return true;
}

bool
dm_choose_signature(const dm_key_list *list, bool polynomial, dm_signature *signature,
					dm_key_list *signed_anew)
{
	DM_ASSERT(list->long_keys);
	if (!polynomial && !has_collision(list))
		return false;

	dm_key_list_init(signed_anew, list->env, true, list->has_payloads);
	dm_key_list_reserve(signed_anew, list->count);
	signed_anew->count = list->count;

	for (uint64_t seed = 1; !polynomial && seed < DM_XXH3_SEEDS; seed++)
	{
		*signature = (dm_signature){DM_SIGNATURE_XXH3, seed};
		if (try_signature(list, *signature, signed_anew))
			return true;
	}

	/*
	 * Two keys collide at no more points than their degree, so this ends.  It
	 * starts from a digest of all the keys so that none can be aimed at it.
	 */
	key_stream stream = {.list = list};

	*signature = (dm_signature){DM_SIGNATURE_POLYNOMIAL,
								list->env->digest(list->env, next_piece, &stream) % DM_POLYNOMIAL_PRIME};
	while (!try_signature(list, *signature, signed_anew))
		signature->parameter = (signature->parameter + 1) % DM_POLYNOMIAL_PRIME;
	return true;
}
