/*
 * The CPU features that the core chooses between at run time.
 */
#ifndef DM_CPU_H
#define DM_CPU_H

#include <stdint.h>

#define DM_CPU_CLMUL 0x1U  /* carryless multiplication */
#define DM_CPU_AVX2 0x2U   /* with BMI1, BMI2 and POPCNT */
#define DM_CPU_AVX512 0x4U /* F, BW, CD, DQ and VL, with all of the above */

#ifdef __x86_64__
#define DM_X86 1
#define DM_TARGET_CLMUL __attribute__((target("pclmul")))
#define DM_TARGET_AVX2 __attribute__((target("avx2,bmi,bmi2,popcnt,pclmul")))
#define DM_TARGET_AVX512 \
	__attribute__((target("avx512f,avx512bw,avx512cd,avx512dq,avx512vl,avx2,bmi,bmi2,popcnt,pclmul")))
#endif

/* The DM_CPU_* bits of this machine. */
extern uint32_t dm_cpu_detect(void);

#endif
