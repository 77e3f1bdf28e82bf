/*
 * Detection of CPU features.
 */
#include "core/base/cpu.h"

#if defined(__aarch64__) && defined(__linux__)
#include <sys/auxv.h>
#endif

uint32_t
dm_cpu_detect(void)
{
#if defined(DM_X86)
	if (!__builtin_cpu_supports("pclmul"))
		return 0;
	if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("bmi") ||
		!__builtin_cpu_supports("bmi2") || !__builtin_cpu_supports("popcnt"))
		return DM_CPU_CLMUL;
	if (!__builtin_cpu_supports("avx512f") || !__builtin_cpu_supports("avx512bw") ||
		!__builtin_cpu_supports("avx512cd") || !__builtin_cpu_supports("avx512dq") ||
		!__builtin_cpu_supports("avx512vl"))
		return DM_CPU_CLMUL | DM_CPU_AVX2;
	return DM_CPU_CLMUL | DM_CPU_AVX2 | DM_CPU_AVX512;
#elif defined(__aarch64__) && defined(__linux__)
	return (getauxval(AT_HWCAP) & HWCAP_PMULL) ? DM_CPU_CLMUL : 0;
#else
	return 0;
#endif
}
