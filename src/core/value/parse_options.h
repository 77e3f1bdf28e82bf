/*
 * From the options string to settled choices.
 */
#ifndef DM_PARSE_OPTIONS_H
#define DM_PARSE_OPTIONS_H

#include "core/layout/options.h"

/* Parses and checks the options of a build.  Only a spread has bins. */
extern void dm_options_parse(dm_env *env, dm_options *options, dm_kind kind, uint64_t bins, const char *text,
							 size_t length);

/* Whether they mean the same, however they were spelled. */
extern bool dm_options_equal(const dm_options *a, const dm_options *b);

/* "function", "set", "dictionary" or "spread" */
extern const char *dm_kind_name(dm_kind kind);

#endif
