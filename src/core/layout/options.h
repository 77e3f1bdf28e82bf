/*
 * The settled choices of one build.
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

#endif
