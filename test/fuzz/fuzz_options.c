/*
 * Fuzzes the options string.  An input is a kind, a number of bins, and the text.
 */
#include "fuzz.h"

#include "samples.h"

#define AT_BINS 1
#define AT_TEXT 9
#define KEYS 3

static void
add_seed(dm_kind kind, uint64_t bins, const char *text)
{
	uint8_t prefix[AT_TEXT] = {(uint8_t) (kind - DM_KIND_FUNCTION)};

	dm_store64(prefix + AT_BINS, bins);
	fuzz_add_seed((dm_bytes){prefix, AT_TEXT}, (dm_bytes){(const uint8_t *) text, strlen(text)});
}

void
fuzz_make_seeds(dm_env *env)
{
	for (const sample *of = samples; of->name != NULL; of++)
		add_seed(of->kind, of->bins, of->options);
	add_seed(DM_KIND_SPREAD, 3, " Family = LINEAR, shift=false,modulus=18446744073709551629,binning=blocked");
	add_seed(DM_KIND_SPREAD, 8, "family=oma, multiplier=18446744073709551615, addend=1, signature=auto");
}

/* Options that were accepted must give a sound value. */
static void
build_and_read(dm_env *env, const dm_options *options)
{
	const sample of = {.keys = options->polynomial ? SAMPLE_FIXED : SAMPLE_WORDS,
					   .payloads = options->kind == DM_KIND_DICTIONARY ? SAMPLE_FIXED : SAMPLE_NONE,
					   .count = KEYS};
	dm_value value;

	dm_value_open(env, &value, sample_build_with(env, &of, options), true);
	dm_value_verify(&value);
	for (uint32_t number = 0; number < KEYS; number++)
	{
		sample_entry entry;
		dm_bytes found;

		sample_get(&of, number, &entry);
		fuzz_require((uint64_t) dm_value_find(&value, entry.key, &found) < value.map.slots);
	}
}

/* Options mean the same in upper case, and something else with one choice changed. */
static void
compare_with_variants(dm_env *env, const dm_options *options, uint64_t bins, char *text, size_t length)
{
	dm_options other;

	for (size_t i = 0; i < length; i++)
		if (text[i] >= 'a' && text[i] <= 'z')
			text[i] = (char) (text[i] - 'a' + 'A');
	dm_options_parse(env, &other, options->kind, bins, text, length);
	fuzz_require(dm_options_equal(options, &other));

	bool *const choices[] = {&other.exact, &other.minimal, &other.polynomial, &other.spread.shift,
							 &other.spread.strided};

	for (size_t i = 0; i < dm_lengthof(choices); i++)
	{
		*choices[i] = !*choices[i];
		fuzz_require(!dm_options_equal(options, &other));
		*choices[i] = !*choices[i];
	}
}

void
fuzz_one(dm_env *env, uint8_t *input, size_t size)
{
	dm_options options;
	volatile bool failed;

	if (size < AT_TEXT)
		return;
	dm_options_parse(env, &options, (dm_kind) (DM_KIND_FUNCTION + input[0] % DM_KIND_SPREAD),
					 dm_load64(input + AT_BINS), (const char *) input + AT_TEXT, size - AT_TEXT);
	test_try(env, failed,
			 compare_with_variants(env, &options, dm_load64(input + AT_BINS), (char *) input + AT_TEXT,
								   size - AT_TEXT));
	fuzz_require(!failed);

	/* Exact selection parses like any other choice, and would take nearly all the time. */
	options.exact = false;
	test_try(env, failed, build_and_read(env, &options));
	fuzz_require(!failed);
}
