/*
 * Times batches of lookups through the C library and in the core, in turns.
 *
 *   library_batches FILE ROUNDS
 *
 * The file's keys are the numbers from 1, as integers or after "customer-".
 * Each line of output is a contender, a metric and a sample.
 */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

#include "core/base/cpu.h"
#include "core/base/scramble.h"
#include "core/value/value.h"
#include "detmphf.h"

#define BATCH ((size_t) 256)
#define MAX_BATCHES 8192
#define KEY_BYTES 24

static uint64_t words[MAX_BATCHES * BATCH];
static detmphf_bytes texts[MAX_BATCHES * BATCH];
static char letters[MAX_BATCHES * BATCH][KEY_BYTES];

static void
require(bool condition, const char *problem)
{
	if (condition)
		return;
	fprintf(stderr, "library_batches: %s\n", problem);
	exit(1);
}

static void *
resize(dm_env *env, void *block, size_t size)
{
	block = realloc(block, size);
	require(block != NULL, "out of memory");
	return block;
}

static void
never_interrupt(dm_env *env)
{
}

static void
fail(dm_env *env, const dm_error *error)
{
	require(false, error->detail);
}

static dm_bytes
map_file(const char *path)
{
	int file = open(path, O_RDONLY);
	size_t size = (size_t) lseek(file, 0, SEEK_END);
	void *mapping = mmap(NULL, size, PROT_READ, MAP_SHARED, file, 0);

	require(mapping != MAP_FAILED, "could not map the file");
	close(file);
	return (dm_bytes){mapping, size};
}

static double
nanoseconds(void)
{
	struct timespec now;

	clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
	return (double) now.tv_sec * 1e9 + (double) now.tv_nsec;
}

/* Uses the library if there is one.  Returns a sum of the slots. */
static uint64_t
look_up(const detmphf_value *library, const dm_value *core, size_t count)
{
	int64_t slots[BATCH];
	uint64_t sum = 0;

	for (size_t from = 0; from < count; from += BATCH)
	{
		detmphf_status status = DETMPHF_OK;

		if (library == NULL)
			dm_value_find_many(core, (dm_keys){words + from, (const dm_bytes *) texts + from}, BATCH, slots);
		else if (core->signature.method == DM_SIGNATURE_NONE)
			status = detmphf_value_find_many_words(library, words + from, BATCH, slots, NULL, NULL);
		else
			status = detmphf_value_find_many_bytes(library, texts + from, BATCH, slots, NULL, NULL);
		require(status == DETMPHF_OK && slots[0] >= 0, "a key was not found");
		sum += (uint64_t) (slots[0] + slots[BATCH - 1]);
	}
	return sum;
}

int
main(int argc, char **argv)
{
	require(argc == 3, "usage: library_batches FILE ROUNDS");

	dm_env env = {.resize = resize,
				  .poll = never_interrupt,
				  .fail = fail,
				  .cpu = dm_cpu_detect(),
				  .memory_limit = UINT64_MAX};
	dm_bytes bytes = map_file(argv[1]);
	detmphf_value *library;
	detmphf_error error;
	dm_value core;

	dm_value_open(&env, &core, bytes, true);
	require(detmphf_value_open(bytes.data, bytes.size, true, &library, &error) == DETMPHF_OK, error.message);

	size_t batches = core.map.keys / BATCH + 1;
	size_t count = (batches < MAX_BATCHES ? batches : MAX_BATCHES) * BATCH;

	for (size_t i = 0; i < count; i++)
	{
		words[i] = 1 + dm_scramble(i) % core.map.keys;
		texts[i].data = letters[i];
		texts[i].size = (size_t) snprintf(letters[i], KEY_BYTES, "customer-%u", (unsigned) words[i]);
	}

	uint64_t expected = look_up(NULL, &core, count);

	for (long turn = 0; turn < 2 * strtol(argv[2], NULL, 10); turn++)
	{
		bool in_library = turn % 2 == 1;
		double start = nanoseconds();

		require(look_up(in_library ? library : NULL, &core, count) == expected, "the answers differ");
		printf("%s\tbatch ns\t%g\n", in_library ? "C library" : "core",
			   (nanoseconds() - start) / (double) count);
	}
	detmphf_value_close(library);
	return 0;
}
