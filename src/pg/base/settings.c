/*
 * Defines the extension's settings.
 */
#include "postgres.h"

#include <limits.h>

#include "utils/guc.h"

#include "core/base/cpu.h"
#include "pg/base/compat.h"
#include "pg/base/settings.h"

#define DEFAULT_BUILD_MEMORY_LIMIT Min(8 * 1024 * 1024, MAX_KILOBYTES)
#define DEFAULT_CACHE_SIZE (256 * 1024)
#define DEFAULT_SHARED_CACHE_SIZE (1024 * 1024)
#define ANY_CPU (DM_CPU_CLMUL | DM_CPU_AVX2 | DM_CPU_AVX512)

int setting_build_memory_limit = DEFAULT_BUILD_MEMORY_LIMIT;
int setting_cache_size = DEFAULT_CACHE_SIZE;
void (*setting_cache_size_hook)(int32 kilobytes);
static int shared_cache_size = DEFAULT_SHARED_CACHE_SIZE;
static int allowed_cpu = ANY_CPU;
static uint32 detected_cpu;

static const struct config_enum_entry vector_paths[] = {
	{"auto", ANY_CPU, false}, {"avx512", ANY_CPU, false}, {"avx2", DM_CPU_CLMUL | DM_CPU_AVX2, false},
	{"portable", 0, false},	  {NULL, 0, false},
};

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
	DefineCustomIntVariable("detmphf.shared_cache_size",
							"Sets the total size of the decoded detmphf values that all sessions share.",
							"0 turns sharing off.", &shared_cache_size, DEFAULT_SHARED_CACHE_SIZE, 0, INT_MAX,
							PGC_SIGHUP, GUC_UNIT_KB, NULL, NULL, NULL);
	DefineCustomEnumVariable("detmphf.vector_path",
							 "Sets the widest vector instructions that detmphf may use.",
							 "Every path gives the same results.", &allowed_cpu, ANY_CPU, vector_paths,
							 PGC_USERSET, 0, NULL, NULL, NULL);
	MarkGUCPrefixReserved("detmphf");
}
