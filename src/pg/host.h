/*
 * PostgreSQL as the core's environment.
 */
#ifndef DETMPHF_HOST_H
#define DETMPHF_HOST_H

#include "core/env.h"

/*
 * The core will allocate in the context, answer interrupts, and raise its
 * errors with ereport.  There is no memory limit until the caller sets one.
 */
extern void host_init(dm_env *env, MemoryContext context);

#endif
