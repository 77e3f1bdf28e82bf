/*
 * The differences between PostgreSQL 14 and 18.  Include it after postgres.h.
 */
#ifndef DETMPHF_COMPAT_H
#define DETMPHF_COMPAT_H

#if PG_VERSION_NUM < 140000
#error "detmphf needs PostgreSQL 14 or later"
#endif

/* The varlena macros left postgres.h in 16. */
#if PG_VERSION_NUM >= 160000
#include "varatt.h"
#endif

#if PG_VERSION_NUM < 150000
#define MarkGUCPrefixReserved(prefix) EmitWarningsOnPlaceholders(prefix)
#endif

#endif
