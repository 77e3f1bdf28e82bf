/*
 * The table of samples, and their keys and payloads.
 */
#include "samples.h"

#include "support.h"

#define FUNCTION(name, count, keys, options) \
	{ \
		name, DM_KIND_FUNCTION, count, keys, SAMPLE_NONE, options, 0 \
	}
#define SET(name, count, keys, options) \
	{ \
		name, DM_KIND_SET, count, keys, SAMPLE_NONE, options, 0 \
	}
#define DICTIONARY(name, keys, payloads, options) \
	{ \
		name, DM_KIND_DICTIONARY, 40, keys, payloads, options, 0 \
	}
#define SPREAD(name, keys, bins, options) \
	{ \
		name, DM_KIND_SPREAD, 50, keys, SAMPLE_NONE, options, bins \
	}

const sample samples[] = {
	FUNCTION("function-empty", 0, SAMPLE_WORDS, ""),
	FUNCTION("function-one", 1, SAMPLE_WORDS, ""),
	FUNCTION("function-compact", 300, SAMPLE_WORDS, ""),
	FUNCTION("function-partitions", 2 * DM_PARTITION_MAX_KEYS + 1, SAMPLE_WORDS, ""),
	FUNCTION("function-xxh3", 100, SAMPLE_MIXED, ""),
	FUNCTION("function-mixer-2", SAMPLE_CROWD, SAMPLE_CROWDED, ""),
	FUNCTION("function-mixer-3", 2 * SAMPLE_CROWD, SAMPLE_CROWDED, ""),
	FUNCTION("function-mixer-4", 3 * SAMPLE_CROWD, SAMPLE_CROWDED, ""),
	FUNCTION("function-xxh3-seed-1", SAMPLE_CROWD, SAMPLE_COLLIDING, ""),
	FUNCTION("function-xxh3-seed-2", 2 * SAMPLE_CROWD, SAMPLE_COLLIDING, ""),
	FUNCTION("function-polynomial", 100, SAMPLE_MIXED, "signature=polynomial"),
	FUNCTION("function-tight", DM_TIGHT_MIN_KEYS + 4000, SAMPLE_WORDS, "layout=tight"),
	FUNCTION("function-tight-mixed", DM_TIGHT_MIN_KEYS, SAMPLE_COUNTING, "layout=tight"),
	FUNCTION("function-tight-derived", DM_TIGHT_MIN_KEYS, SAMPLE_AGAINST_TIGHT, "layout=tight"),
	FUNCTION("function-tight-small", 100, SAMPLE_MIXED, "layout=tight"),
	FUNCTION("function-displace", 100, SAMPLE_WORDS, "layout=displace"),
	FUNCTION("function-displace-sparse", 100, SAMPLE_WORDS, "layout=displace, minimal=off, family=oms"),
	FUNCTION("function-displace-exact-ocm", 40, SAMPLE_WORDS, "layout=displace, selection=exact"),
	FUNCTION("function-double", 100, SAMPLE_WORDS, "layout=double, family=oma"),
	FUNCTION("function-double-exact-oms", 40, SAMPLE_WORDS, "layout=double, selection=exact, family=oms"),
	FUNCTION("function-fks", 100, SAMPLE_WORDS, "layout=fks"),
	FUNCTION("function-fks-exact-oma", 40, SAMPLE_WORDS, "layout=fks, selection=exact, family=oma"),
	SET("set-empty", 0, SAMPLE_MIXED, ""),
	SET("set-words", 40, SAMPLE_WORDS, ""),
	SET("set-fixed", 40, SAMPLE_FIXED, ""),
	SET("set-mixed", 40, SAMPLE_MIXED, ""),
	SET("set-tight", 40, SAMPLE_WORDS, "layout=tight"),
	SET("set-displace", 40, SAMPLE_WORDS, "layout=displace, minimal=off"),
	SET("set-double", 40, SAMPLE_FIXED, "layout=double"),
	SET("set-fks", 20, SAMPLE_MIXED, "layout=fks, family=oms"),
	SET("set-chained", 40, SAMPLE_WORDS, "layout=chained"),
	DICTIONARY("dictionary-words-fixed", SAMPLE_WORDS, SAMPLE_FIXED, ""),
	DICTIONARY("dictionary-words-mixed", SAMPLE_WORDS, SAMPLE_MIXED, ""),
	DICTIONARY("dictionary-fixed", SAMPLE_FIXED, SAMPLE_FIXED, "signature=polynomial"),
	DICTIONARY("dictionary-mixed", SAMPLE_MIXED, SAMPLE_MIXED, ""),
	DICTIONARY("dictionary-tight", SAMPLE_MIXED, SAMPLE_MIXED, "layout=tight"),
	DICTIONARY("dictionary-displace", SAMPLE_MIXED, SAMPLE_FIXED, "layout=displace, family=oma"),
	DICTIONARY("dictionary-double", SAMPLE_WORDS, SAMPLE_MIXED, "layout=double"),
	DICTIONARY("dictionary-fks", SAMPLE_WORDS, SAMPLE_FIXED, "layout=fks"),
	DICTIONARY("dictionary-chained", SAMPLE_MIXED, SAMPLE_MIXED, "layout=chained"),
	SPREAD("spread-real", SAMPLE_WORDS, 7, ""),
	SPREAD("spread-long-keys", SAMPLE_MIXED, 7, ""),
	SPREAD("spread-linear", SAMPLE_WORDS, 10, "family=linear"),
	SPREAD("spread-linear-given", SAMPLE_WORDS, 10,
		   "family=linear, modulus=1009, binning=strided, multiplier=17, addend=5"),
	SPREAD("spread-tabulation", SAMPLE_WORDS, 12, "family=tabulation"),
	SPREAD("spread-oms", SAMPLE_WORDS, 16, "family=oms"),
	SPREAD("spread-oma", SAMPLE_WORDS, 16, "family=oma, selection=exact"),
	SPREAD("spread-ocm", SAMPLE_WORDS, 16, "family=ocm"),
	{NULL, DM_KIND_FUNCTION, 0, SAMPLE_NONE, SAMPLE_NONE, NULL, 0},
};

/* Its first eight bytes differ for each seed. */
static dm_bytes
make_item(sample_form form, uint32_t number, uint64_t seed, uint8_t *room)
{
	for (size_t at = 0; at < SAMPLE_ITEM_BYTES; at += 8)
		dm_store64(room + at, test_random(&seed));
	if (form == SAMPLE_FIXED)
		return (dm_bytes){room, 12};
	return (dm_bytes){room, number % 19 == 7 ? 260 + number % 100 : 8 + number % 5};
}

/*
 * XXH3 multiplies a key's first two words, after an XOR with its secret and the
 * seed.  Keys that make the first factor zero collide whatever the second is.
 */
#define FIRST_SECRET_WORD UINT64_C(0xBE4BA423396CFEB8)

dm_key
sample_colliding_key(uint8_t *room, uint64_t seed, uint64_t number)
{
	memset(room, 0, SAMPLE_COLLIDING_BYTES);
	dm_store64(room, FIRST_SECRET_WORD + seed);
	dm_store64(room + 8, number);
	return (dm_key){.bytes = {room, SAMPLE_COLLIDING_BYTES}};
}

uint64_t
sample_crowded_word(uint32_t mixer, uint64_t *seed)
{
	for (;;)
	{
		uint64_t word = test_random(seed);

		if (dm_route(dm_mix(word, dm_mixer(mixer)), 1) >> 22 == 0)
			return word;
	}
}

void
sample_get(const sample *of, uint32_t number, sample_entry *entry)
{
	uint64_t seed = number;

	if (of->keys == SAMPLE_WORDS)
		entry->key = (dm_key){test_random(&seed), {NULL, 0}};
	else if (of->keys == SAMPLE_COUNTING)
		entry->key = (dm_key){.word = number};
	else if (of->keys == SAMPLE_AGAINST_TIGHT)
		entry->key = (dm_key){.word = number < 10 * SAMPLE_CROWD ? sample_crowded_word(1, &seed) : number};
	else if (of->keys == SAMPLE_CROWDED)
		entry->key = (dm_key){.word = sample_crowded_word(1 + number / SAMPLE_CROWD, &seed)};
	else if (of->keys == SAMPLE_COLLIDING)
		entry->key = sample_colliding_key(entry->room[0], number / SAMPLE_CROWD, number);
	else
		entry->key = (dm_key){0, make_item(of->keys, number, seed, entry->room[0])};
	if (of->payloads == SAMPLE_NONE || (of->payloads == SAMPLE_MIXED && number % 11 == 3))
		entry->payload = DM_NULL_PAYLOAD;
	else
		entry->payload = make_item(of->payloads, number + 1, ~(uint64_t) number, entry->room[1]);
}

dm_bytes
sample_build_with(dm_env *env, const sample *of, const dm_options *options)
{
	const dm_bytes type = {(const uint8_t *) "?", 1};
	dm_key_list list;
	dm_conflict conflict;
	dm_buffer out = {0};

	dm_key_list_init(&list, env,
					 of->keys == SAMPLE_FIXED || of->keys == SAMPLE_MIXED || of->keys == SAMPLE_COLLIDING,
					 of->payloads != SAMPLE_NONE);
	for (uint32_t number = 0; number < of->count; number++)
	{
		sample_entry entry;

		sample_get(of, number, &entry);
		dm_key_list_add(&list, entry.key, entry.payload);
	}
	assert_true(dm_build(&list, options, type, (dm_bytes){type.data, list.has_payloads}, &out, &conflict));
	dm_key_list_free(&list);
	return (dm_bytes){out.data, out.size};
}

dm_bytes
sample_build(dm_env *env, const sample *of)
{
	dm_options options;

	dm_options_parse(env, &options, of->kind, of->bins, of->options, strlen(of->options));
	return sample_build_with(env, of, &options);
}
