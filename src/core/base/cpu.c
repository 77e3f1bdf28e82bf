/*
 * Detection of CPU features.
 */
#include "core/base/cpu.h"

#if defined(__aarch64__) && defined(__linux__)
#include <sys/auxv.h>
#endif

/*
 * __builtin_cpu_supports links in a constructor that runs CPUID a dozen times.
 * A virtual machine traps each, which can cost every new backend tens of
 * microseconds.  glibc 2.34 and later has the answers already.
 */
#if defined(DM_X86) && defined(__GLIBC__) && (__GLIBC__ > 2 || __GLIBC_MINOR__ >= 34)

/* Its test for bit 31 shifts a signed 1, at which the sanitizer of the tests would stop. */
#ifdef DM_ASSERTIONS
static inline _Bool x86_cpu_active(unsigned int) __attribute__((no_sanitize("shift"))); /* NOLINT */
#endif

#include <sys/platform/x86.h>
#define HAS(glibc_name, builtin_name) CPU_FEATURE_ACTIVE(glibc_name)
#else
#define HAS(glibc_name, builtin_name) __builtin_cpu_supports(builtin_name)
#endif

uint32_t
dm_cpu_detect(void)
{
#if defined(DM_X86)
	if (!HAS(PCLMULQDQ, "pclmul"))
		return 0;
	if (!HAS(AVX2, "avx2") || !HAS(BMI1, "bmi") || !HAS(BMI2, "bmi2") || !HAS(POPCNT, "popcnt"))
		return DM_CPU_CLMUL;
	if (!HAS(AVX512F, "avx512f") || !HAS(AVX512BW, "avx512bw") || !HAS(AVX512CD, "avx512cd") ||
		!HAS(AVX512DQ, "avx512dq") || !HAS(AVX512VL, "avx512vl"))
		return DM_CPU_CLMUL | DM_CPU_AVX2;
	return DM_CPU_CLMUL | DM_CPU_AVX2 | DM_CPU_AVX512;
#elif defined(__aarch64__) && defined(__linux__)
	return (getauxval(AT_HWCAP) & HWCAP_PMULL) ? DM_CPU_CLMUL : 0;
#else
	return 0;
#endif
}
