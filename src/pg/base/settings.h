/*
 * The extension's settings.  None of them can change a result.
 */
#ifndef DETMPHF_SETTINGS_H
#define DETMPHF_SETTINGS_H

/* Both in kB.  They are ints because the settings machinery writes to them. */
extern int setting_build_memory_limit;
extern int setting_cache_size;

/* If set, it is called with each new value of detmphf.cache_size, and must not fail. */
extern void (*setting_cache_size_hook)(int32 kilobytes);

/* detmphf.shared_cache_size, in bytes. */
extern uint64 setting_shared_cache_bytes(void);

/* False if that is 0 only because this process may have lost the configured value. */
extern bool setting_shared_cache_is_known(void);

/* The DM_CPU_* bits that this machine has and detmphf.vector_path allows. */
extern uint32 setting_cpu(void);

extern void settings_init(void);

#endif
