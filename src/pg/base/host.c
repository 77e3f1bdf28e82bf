/*
 * PostgreSQL as the core's environment.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "pg/base/host.h"
#include "pg/base/settings.h"
#include "pg/base/sha256.h"

static void *
host_resize(dm_env *env, void *block, size_t size)
{
	return block ? repalloc_huge(block, size) : MemoryContextAllocHuge(env->context, size);
}

static void
host_release(dm_env *env pg_attribute_unused(), void *block)
{
	pfree(block);
}

static void
host_poll(dm_env *env pg_attribute_unused())
{
	CHECK_FOR_INTERRUPTS();
}

static void
report(int32 level, const dm_error *error)
{
	static const int32 sqlstates[] = {
		[DM_ERROR_OPTION] = ERRCODE_INVALID_PARAMETER_VALUE,
		[DM_ERROR_MEMORY_LIMIT] = ERRCODE_CONFIGURATION_LIMIT_EXCEEDED,
		[DM_ERROR_LIMIT] = ERRCODE_PROGRAM_LIMIT_EXCEEDED,
		[DM_ERROR_FOREIGN] = ERRCODE_INVALID_BINARY_REPRESENTATION,
		[DM_ERROR_NEWER] = ERRCODE_FEATURE_NOT_SUPPORTED,
		[DM_ERROR_TRUNCATED] = ERRCODE_DATA_CORRUPTED,
		[DM_ERROR_DAMAGED] = ERRCODE_DATA_CORRUPTED,
	};
	const char *message = error->message;
	const char *hint = error->hint;

	/* The core does not know what its limit is called. */
	if (error->code == DM_ERROR_MEMORY_LIMIT)
	{
		message = "build would exceed \"detmphf.build_memory_limit\"";
		hint = "Raise \"detmphf.build_memory_limit\", or remove repeated keys first.";
	}
	ereport(level, errcode(level == ERROR ? sqlstates[error->code] : ERRCODE_WARNING), errmsg("%s", message),
			error->detail ? errdetail("%s", error->detail) : 0, hint ? errhint("%s", hint) : 0);
}

static void
host_fail(dm_env *env pg_attribute_unused(), const dm_error *error)
{
	report(ERROR, error);
}

static void
host_warn(dm_env *env pg_attribute_unused(), const dm_error *warning)
{
	report(WARNING, warning);
}

static uint64_t
host_digest(dm_env *env pg_attribute_unused(), dm_piece_fn next, void *state)
{
	pg_cryptohash_ctx *hash = sha256_begin();
	uint8 digest[PG_SHA256_DIGEST_LENGTH];

	for (dm_bytes piece; next(state, &piece);)
	{
		sha256_add(hash, piece);
		CHECK_FOR_INTERRUPTS();
	}
	sha256_end(hash, digest);
	return dm_load64(digest);
}

void
host_init(dm_env *env, MemoryContext context)
{
	*env = (dm_env){
		.resize = host_resize,
		.release = host_release,
		.poll = host_poll,
		.fail = host_fail,
		.warn = host_warn,
		.digest = host_digest,
		.context = context,
		.cpu = setting_cpu(),
		.memory_limit = UINT64_MAX,
	};
}

void
host_damaged(const char *detail)
{
	dm_env env;

	host_init(&env, CurrentMemoryContext);
	dm_fail_damaged(&env, "%s", detail);
}
