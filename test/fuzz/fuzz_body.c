/*
 * Fuzzes the body of a lookup function, in both formats, and the text of its label.
 */
#include "fuzz.h"

#include "bodies.h"
#include "samples.h"

void
fuzz_make_seeds(dm_env *env)
{
	for (const sample *of = samples; of->name != NULL; of++)
	{
		Source source = {"SELECT k,\n v\n\nFROM t", "\"$user\", public", of->options,
						 of->count % 2 ? "a, b" : NULL};

		if (of->count > 100)
			continue;

		dm_bytes dictionary = sample_build(env, of);
		Summary summary = {of->count % 2 == 0, of->count, dictionary.size, {1, 0xef}};

		fuzz_add_seed(bytes_of(""), bytes_of(body_write(env, &source, dictionary)));
		fuzz_add_seed(bytes_of(""), bytes_of(body_write_summary(env, &source, &summary)));
		fuzz_add_seed(bytes_of(""), bytes_of(base64_write(env, dictionary)));
	}
}

/* What was read can be written, and then reads the same, with the same spelling. */
static void
write_again(dm_env *env, const Body *body, dm_bytes dictionary)
{
	const char *text = body->in_label ? body_write_summary(env, &body->source, &body->summary)
									  : body_write(env, &body->source, dictionary);
	Body again;

	fuzz_require(dm_bytes_equal(dictionary, read_body(env, &again, bytes_of(text))));
	fuzz_require(dm_bytes_equal(body->encoded, again.encoded));
	fuzz_require(body->in_label == again.in_label && body->summary.is_set == again.summary.is_set);
	fuzz_require(body->summary.keys == again.summary.keys && body->summary.size == again.summary.size);
	fuzz_require(memcmp(body->summary.digest, again.summary.digest, BODY_DIGEST_BYTES) == 0);
	fuzz_require(strcmp(body->source.query, again.source.query) == 0);
	fuzz_require(strcmp(body->source.search_path, again.source.search_path) == 0);
	fuzz_require(strcmp(body->source.options, again.source.options) == 0);
	fuzz_require(strcmp(body->source.field_order, again.source.field_order) == 0);
}

/* A dictionary has one spelling as a label. */
static void
read_as_label(dm_env *env, dm_bytes label)
{
	size_t size = base64_size(label);

	if (size == 0)
		return;

	uint8_t *bytes = dm_alloc(env, size, 1);

	if (base64_decode(env, label, bytes))
		fuzz_require(dm_bytes_equal(label, bytes_of(base64_write(env, (dm_bytes){bytes, size}))));
}

void
fuzz_one(dm_env *env, uint8_t *input, size_t size)
{
	read_as_label(env, (dm_bytes){input, size});

	Body body;
	dm_bytes dictionary = read_body(env, &body, (dm_bytes){input, size});
	volatile bool failed;

	test_try(env, failed, write_again(env, &body, dictionary));
	fuzz_require(!failed);
}
