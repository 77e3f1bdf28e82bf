/*
 * The options string, and the settled choices that it stands for.
 */
#ifndef DM_OPTIONS_H
#define DM_OPTIONS_H

#include "core/spread/spread_family.h"

/* The numbers are part of the format. */
typedef enum dm_kind
{
	DM_KIND_FUNCTION = 1,
	DM_KIND_SET = 2,
	DM_KIND_DICTIONARY = 3,
	DM_KIND_SPREAD = 4
} dm_kind;

/* Every default is filled in, also where the layout has no use for it. */
typedef struct dm_options
{
	dm_kind kind;
	const struct dm_layout *layout;
	const struct dm_family *family;
	bool exact; /* selection=exact */
	bool minimal;
	bool polynomial; /* signature=polynomial */

	/* For spreads only.  A multiplier of 0 is one that the build will choose. */
	uint64_t bins;
	dm_spread_parameters spread;
} dm_options;

/* Parses and checks the options of a build.  Only a spread has bins. */
extern void dm_options_parse(dm_env *env, dm_options *options, dm_kind kind, uint64_t bins, const char *text,
							 size_t length);

/* Whether they mean the same, however they were spelled. */
extern bool dm_options_equal(const dm_options *a, const dm_options *b);

/* "function", "set", "dictionary" or "spread" */
extern const char *dm_kind_name(dm_kind kind);

#endif
