/*
 * The entry points of libFuzzer, shared by all targets.
 */
#include "fuzz.h"

#include <stdio.h>

#include "core/keys/signature.h"

/* No parser may take much more memory than its input. */
#define MEMORY_LIMIT (64 << 20)

extern int LLVMFuzzerInitialize(int *argc, char ***argv);
extern int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

void
fuzz_add_seed(dm_bytes prefix, dm_bytes rest)
{
	char path[4096];

	snprintf(path, sizeof(path), "%s/seed-%016llx", getenv("FUZZ_CORPUS"),
			 (unsigned long long) dm_xxh3(rest.data, rest.size, dm_xxh3(prefix.data, prefix.size, 0)));

	FILE *file = fopen(path, "wb");

	fuzz_require(file != NULL);
	fuzz_require(prefix.size == 0 || fwrite(prefix.data, prefix.size, 1, file) == 1);
	fuzz_require(rest.size == 0 || fwrite(rest.data, rest.size, 1, file) == 1);
	fuzz_require(fclose(file) == 0);
}

void
fuzz_touch(dm_bytes bytes)
{
	volatile uint64_t hash = dm_xxh3(bytes.data, bytes.size, 0);

	(void) hash;
}

int
LLVMFuzzerInitialize(int *argc, char ***argv)
{
	if (getenv("FUZZ_CORPUS") != NULL)
	{
		dm_env *env = test_env_create();

		fuzz_make_seeds(env);
		test_env_destroy(env);
	}
	return 0;
}

int
LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	dm_env *env = test_env_create();
	uint8_t *input = malloc(size); /* NOLINT(clang-analyzer-optin.portability.UnixAPI) */
	volatile bool failed;

	fuzz_require(input != NULL);
	memcpy(input, data, size);
	env->memory_limit = MEMORY_LIMIT;
	test_try(env, failed, fuzz_one(env, input, size));
	fuzz_require(!failed || test_env_log(env)->error.code != DM_ERROR_MEMORY_LIMIT);
	free(input);
	test_env_destroy(env);
	return 0;
}
