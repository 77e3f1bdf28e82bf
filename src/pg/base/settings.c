/*
 * Defines the extension's settings.
 */
#include "postgres.h"

#include <limits.h>

#include "access/parallel.h"
#include "access/xact.h"
#include "utils/guc.h"
#include "utils/guc_tables.h"

#include "core/base/cpu.h"
#include "pg/base/compat.h"
#include "pg/base/settings.h"

#define DEFAULT_BUILD_MEMORY_LIMIT Min(8 * 1024 * 1024, MAX_KILOBYTES)
#define DEFAULT_CACHE_SIZE (256 * 1024)
#define DEFAULT_SHARED_CACHE_SIZE (1024 * 1024)
#define SHARED_CACHE_SIZE "detmphf.shared_cache_size"
#define ANY_CPU (DM_CPU_CLMUL | DM_CPU_AVX2 | DM_CPU_AVX512)

int setting_build_memory_limit = DEFAULT_BUILD_MEMORY_LIMIT;
int setting_cache_size = DEFAULT_CACHE_SIZE;
void (*setting_cache_size_hook)(int32 kilobytes);
static int shared_cache_size;
static bool shared_cache_size_may_be_lost;
static int allowed_cpu = ANY_CPU;
static uint32 detected_cpu;

static const struct config_enum_entry vector_paths[] = {
	{"auto", ANY_CPU, false}, {"avx512", ANY_CPU, false}, {"avx2", DM_CPU_CLMUL | DM_CPU_AVX2, false},
	{"portable", 0, false},	  {NULL, 0, false},
};

/* Finds a placeholder too. */
static const struct config_generic *
find_setting(const char *name)
{
	int count;
	struct config_generic **settings = all_settings(&count);

	for (int i = 0; i < count; i++)
		if (pg_strcasecmp(settings[i]->name, name) == 0)
			return settings[i];
	return NULL;
}

uint32
setting_cpu(void)
{
	return detected_cpu & (uint32) allowed_cpu;
}

uint64
setting_shared_cache_bytes(void)
{
	return (uint64) shared_cache_size * 1024;
}

bool
setting_shared_cache_is_known(void)
{
	return shared_cache_size > 0 || !shared_cache_size_may_be_lost;
}

/*
 * Until the library is loaded, a setting is a placeholder that anyone can set.
 * A connection option then replaces the administrator's value for good, though
 * it is itself refused later.  And a parallel operation accepts no placeholder's
 * value, and gives its workers only those that the leader has accepted.  Of a
 * placeholder they get just the current value, so a SET hides the configured one.
 */
static bool
may_lose_configured_value(const char *name)
{
	/* The search sorts all settings from 16 on, so it is left out where there is nothing to find. */
	const struct config_generic *placeholder =
		GetConfigOption(name, true, false) != NULL ? find_setting(name) : NULL;

	if (placeholder == NULL)
		return false;
	if (IsInParallelMode() || IsParallelWorker())
		return placeholder->source != PGC_S_DEFAULT || placeholder->reset_source != PGC_S_DEFAULT;
	return placeholder->reset_source > PGC_S_ARGV;
}

static void
assign_cache_size(int kilobytes, void *extra pg_attribute_unused())
{
	if (setting_cache_size_hook != NULL)
		setting_cache_size_hook(kilobytes);
}

void
settings_init(void)
{
	detected_cpu = dm_cpu_detect();
	DefineCustomIntVariable(
		"detmphf.build_memory_limit", "Sets the most memory that building one detmphf value may use.",
		"A build that needs more is refused.", &setting_build_memory_limit, DEFAULT_BUILD_MEMORY_LIMIT, 1024,
		MAX_KILOBYTES, PGC_USERSET, GUC_UNIT_KB, NULL, NULL, NULL);
	DefineCustomIntVariable(
		"detmphf.cache_size", "Sets the memory in which a session keeps detoasted detmphf values.",
		"Values that a running query uses are kept even beyond it.", &setting_cache_size, DEFAULT_CACHE_SIZE,
		0, MAX_KILOBYTES, PGC_USERSET, GUC_UNIT_KB, NULL, assign_cache_size, NULL);

	/* A process that cannot know the limit must not exceed it. */
	shared_cache_size_may_be_lost = may_lose_configured_value(SHARED_CACHE_SIZE);
	DefineCustomIntVariable(SHARED_CACHE_SIZE,
							"Sets the total size of the decoded detmphf values that all sessions share.",
							"0 turns sharing off.", &shared_cache_size,
							shared_cache_size_may_be_lost ? 0 : DEFAULT_SHARED_CACHE_SIZE, 0, INT_MAX,
							PGC_SIGHUP, GUC_UNIT_KB, NULL, NULL, NULL);
	DefineCustomEnumVariable("detmphf.vector_path",
							 "Sets the widest vector instructions that detmphf may use.",
							 "Every path gives the same results.", &allowed_cpu, ANY_CPU, vector_paths,
							 PGC_USERSET, 0, NULL, NULL, NULL);
	MarkGUCPrefixReserved("detmphf");
}
