/*
 * The library's entry point.
 */
#include "postgres.h"

#include "fmgr.h"

#include "index/index.h"
#include "join/join.h"
#include "lookup_function/function.h"
#include "pg/base/settings.h"
#include "update/update.h"

PG_MODULE_MAGIC;

/* NOLINTNEXTLINE(bugprone-reserved-identifier,readability-redundant-declaration) */
extern PGDLLEXPORT void _PG_init(void);

void
_PG_init(void)
{
	/* First, since defining the other settings reserves their prefix. */
	join_init();
	settings_init();
	index_init();
	lookup_function_init();
	unsafe_input_init();
}
