/*
 * Times contenders in turn on the same keys, and checks their answers.
 *
 *   measure random|consecutive|FILE COUNT ROUNDS SECONDS CONTENDER...
 *
 * Each sample is a line: contender, metric and value.  All rounds of builds come
 * first, and then those of lookups, so that a round of lookups is over before the
 * machine's load changes.  In each, a contender sits out the later rounds once it
 * has used up its seconds.  Some builds never end on some
 * keys: the program then prints the contender's name and exits with status 3.
 */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "contender.h"
#include "support.h"

#define MAX_TIMED_LOOKUPS ((size_t) 4000000)
#define MIN_LOOKUP_SECONDS 0.05
#define MIN_BUILD_SECONDS_ALLOWED 10
#define SLOWEST_KEYS_A_SECOND 50000
#define EXIT_STUCK 3
#define OTHER_PREFIX "other build: "
#define FIRST_CONTENDER 5 /* in argv */

/* A contender, and the function that it built last. */
typedef struct entrant
{
	const char *name;
	const bench_contender *contender;
	void *state; /* NULL if it has no function to look keys up in */
	uint64_t slots;
	uint64_t sum; /* of the slots in a timed pass */
} entrant;

typedef void (*turn_fn)(entrant *one, const bench_keys *keys);

static const char *volatile building;

void
bench_fail(const char *subject, const char *problem)
{
	fprintf(stderr, "measure: %s: %s\n", subject, problem);
	exit(EXIT_FAILURE);
}

void *
bench_alloc(size_t count, size_t size)
{
	void *block = calloc(count + 1, size);

	if (block == NULL)
		bench_fail("calloc", "out of memory");
	return block;
}

static double
now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return (double) time.tv_sec + (double) time.tv_nsec * 1e-9;
}

/* At most count lines of the file. */
static bench_keys
read_lines(dm_env *env, const char *path, size_t count)
{
	FILE *file = fopen(path, "rb");
	struct stat status;

	if (file == NULL || fstat(fileno(file), &status) != 0)
		bench_fail(path, "cannot be opened");

	uint8_t *at = dm_alloc(env, (uint64_t) status.st_size, 1);
	uint8_t *end = at + fread(at, 1, (size_t) status.st_size, file);
	dm_bytes *texts = dm_alloc(env, count, sizeof(dm_bytes));
	bench_keys keys = {.texts = texts};

	fclose(file);
	while (keys.count < count)
	{
		uint8_t *newline = memchr(at, '\n', (size_t) (end - at));

		if (newline == NULL)
			break;
		texts[keys.count++] = (dm_bytes){at, (size_t) (newline - at)};
		at = newline + 1;
	}
	return keys;
}

static bench_keys
make_keys(dm_env *env, const char *source, size_t count)
{
	for (test_shape shape = 0; shape < TEST_SHAPE_COUNT; shape++)
		if (strcmp(source, test_shape_name(shape)) == 0)
			return (bench_keys){.count = count,
								.words = test_keys(env, shape, count, 1),
								.regular = shape != TEST_SHAPE_RANDOM};
	return read_lines(env, source, count);
}

/* The name by which the other build's contenders know themselves. */
static const char *
without_prefix(const char *name)
{
	return strncmp(name, OTHER_PREFIX, strlen(OTHER_PREFIX)) == 0 ? name + strlen(OTHER_PREFIX) : name;
}

static const bench_contender *
find_contender(const char *name, const bench_keys *keys)
{
	const bench_contender *contender = NULL;

	if (without_prefix(name) == name)
		contender = find_detmphf(name, keys);
#ifdef WITH_OTHER_BUILD
	else
		contender = find_in_other_build(without_prefix(name), keys);
#endif
	if (contender == NULL)
		contender = find_library(name, keys);
#ifdef WITH_CRATES
	if (contender == NULL)
		contender = find_crate(name, keys);
#endif
	if (contender == NULL)
		bench_fail(name, "there is no such contender");
	return contender;
}

static void
report(const char *name, const char *metric, double value)
{
	if (value > 0)
		printf("%s\t%s\t%.6g\n", name, metric, value);
	fflush(stdout);
}

static void
check_distinct(const char *name, const uint64_t *slots, size_t count, uint64_t slot_count)
{
	uint8_t *taken = bench_alloc(slot_count / 8, 1);

	for (size_t i = 0; i < count; i++)
	{
		if (slots[i] >= slot_count || (taken[slots[i] / 8] >> (slots[i] % 8) & 1))
			bench_fail(name, "a key has no slot of its own");
		taken[slots[i] / 8] |= 1 << (slots[i] % 8);
	}
	free(taken);
}

static size_t
timed_keys(const bench_keys *keys)
{
	return keys->count < MAX_TIMED_LOOKUPS ? keys->count : MAX_TIMED_LOOKUPS;
}

static void
check_lookups(entrant *one, const bench_keys *keys)
{
	if (one->state == NULL)
		return;

	bench_pass pass = {.count = keys->count, .slots = bench_alloc(keys->count, sizeof(uint64_t))};

	one->contender->record(one->state, &pass);
	check_distinct(one->name, pass.slots, keys->count, one->slots);
	for (size_t i = 0; i < timed_keys(keys); i++)
		one->sum += pass.slots[i];
	free(pass.slots);
}

static void
measure_lookups(entrant *one, const bench_keys *keys)
{
	if (one->state == NULL)
		return;

	const bench_contender *contender = one->contender;
	const bench_pass pass = {.count = timed_keys(keys)};
	const char *const metrics[] = {"loop ns", "chain ns", "batch ns"};
	const bench_lookups lookups[] = {contender->in_loop, contender->in_chain, contender->in_batches};

	for (size_t kind = 0; kind < dm_lengthof(lookups); kind++)
	{
		if (lookups[kind] == NULL)
			continue;

		double start = now();
		double seconds = 0;
		size_t done = 0;

		while (seconds < MIN_LOOKUP_SECONDS)
		{
			if (lookups[kind](one->state, &pass) != one->sum)
				bench_fail(one->name, "timed lookups gave other slots");
			done += pass.count;
			seconds = now() - start;
		}
		report(one->name, metrics[kind], seconds * 1e9 / (double) done);
	}
}

static void
leave_stuck_build(int signal_number)
{
	_exit(write(STDOUT_FILENO, building, strlen(building)) < 0 ? EXIT_FAILURE : EXIT_STUCK);
}

static void
release_function(entrant *one, const bench_keys *keys)
{
	if (one->state != NULL)
		one->contender->release(one->state);
	one->state = NULL;
}

static void
measure_build(entrant *one, const bench_keys *keys)
{
	release_function(one, keys);

	const char *name = one->name;
	const bench_contender *contender = one->contender;
	void *state = contender->prepare(without_prefix(name), keys);
	double count = (double) keys->count;

	building = name;
	alarm(MIN_BUILD_SECONDS_ALLOWED + (unsigned) (keys->count / SLOWEST_KEYS_A_SECOND));

	double start = now();
	bool built = contender->build(state);
	double seconds = now() - start;
	bench_figures figures = {0};

	alarm(0);
	if (!built)
		report(name, "gave up", 1);
	else if (!contender->inspect(state, &figures))
		bench_fail(name, "the result is wrong");
	else
	{
		report(name, "build ns", seconds * 1e9 / count);
		report(name, "bits a key", (double) figures.bytes * 8 / count);
		report(name, "slots a key", (double) figures.slots / count);
		report(name, "peak bytes a key", (double) figures.peak_bytes / count);
		report(name, "dependent loads", (double) figures.dependent_loads);
	}
	one->state = state;
	one->slots = figures.slots;
	if (!built || contender->record == NULL)
		release_function(one, keys);
}

static void
take_turns(entrant *entrants, size_t count, const bench_keys *keys, turn_fn turn, int64_t rounds,
		   double budget)
{
	double *spent = bench_alloc(count, sizeof(double));

	for (int64_t round = 0; round < rounds; round++)
		for (size_t i = 0; i < count; i++)
		{
			if (spent[i] > budget)
				continue;

			double start = now();

			turn(&entrants[i], keys);
			spent[i] += now() - start;
		}
	free(spent);
}

int
main(int argc, char **argv)
{
	if (argc <= FIRST_CONTENDER)
		bench_fail("usage", "measure random|consecutive|FILE COUNT ROUNDS SECONDS CONTENDER...");

	dm_env *env = test_env_create();
	bench_keys keys = make_keys(env, argv[1], strtoull(argv[2], NULL, 10));
	int64_t rounds = strtol(argv[3], NULL, 10);
	double budget = strtod(argv[4], NULL);
	char **names = argv + FIRST_CONTENDER;
	size_t count = (size_t) argc - FIRST_CONTENDER;
	entrant *entrants = bench_alloc(count, sizeof(entrant));

	if (keys.count < 2)
		bench_fail(argv[1], "there are too few keys");
	sigaction(SIGALRM, &(struct sigaction){.sa_handler = leave_stuck_build}, NULL);
	for (size_t i = 0; i < count; i++)
		entrants[i] = (entrant){.name = names[i], .contender = find_contender(names[i], &keys)};
	take_turns(entrants, count, &keys, measure_build, rounds, budget);
	take_turns(entrants, count, &keys, check_lookups, 1, budget);
	take_turns(entrants, count, &keys, measure_lookups, rounds, budget);
	take_turns(entrants, count, &keys, release_function, 1, budget);
	free(entrants);
	test_env_destroy(env);
	return EXIT_SUCCESS;
}
