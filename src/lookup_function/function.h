/*
 * Lookup functions: dictionaries that live in pg_proc under LANGUAGE detmphf.
 */
#ifndef DETMPHF_FUNCTION_FUNCTION_H
#define DETMPHF_FUNCTION_FUNCTION_H

/* Called once, when the library is loaded. */
extern void lookup_function_init(void);

#endif
