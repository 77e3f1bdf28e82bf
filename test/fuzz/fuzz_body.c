/*
 * Fuzzes the body of a lookup function.
 */
#include "fuzz.h"

#include "bodies.h"
#include "samples.h"

void
fuzz_make_seeds(dm_env *env)
{
	for (const sample *of = samples; of->name != NULL; of++)
	{
		Source source = {"SELECT k,\n v\n\nFROM t", "\"$user\", public", of->options};

		if (of->count <= 100)
			fuzz_add_seed(bytes_of(""), bytes_of(body_write(env, &source, sample_build(env, of))));
	}
}

/* What was read can be written, and then reads the same, with the same spelling. */
static void
write_again(dm_env *env, const Body *body, dm_bytes dictionary)
{
	Body again;

	fuzz_require(dm_bytes_equal(
		dictionary, read_body(env, &again, bytes_of(body_write(env, &body->source, dictionary)))));
	fuzz_require(dm_bytes_equal(body->encoded, again.encoded));
	fuzz_require(strcmp(body->source.query, again.source.query) == 0);
	fuzz_require(strcmp(body->source.search_path, again.source.search_path) == 0);
	fuzz_require(strcmp(body->source.options, again.source.options) == 0);
}

void
fuzz_one(dm_env *env, uint8_t *input, size_t size)
{
	Body body;
	dm_bytes dictionary = read_body(env, &body, (dm_bytes){input, size});
	volatile bool failed;

	test_try(env, failed, write_again(env, &body, dictionary));
	fuzz_require(!failed);
}
