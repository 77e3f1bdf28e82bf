/*
 * The extension's settings.  None of them can change a result.
 */
#ifndef DETMPHF_SETTINGS_H
#define DETMPHF_SETTINGS_H

/* Both in kB.  They are ints because the settings machinery writes to them. */
extern int setting_build_memory_limit;
extern int setting_cache_size;

/* The DM_CPU_* bits that this machine has and detmphf.vector_path allows. */
extern uint32 setting_cpu(void);

extern void settings_init(void);

#endif
