/*
 * The hash families that a spread can be drawn from.
 *
 * A spread sends keys to a given number of bins as evenly as it can.  This folder
 * has the formulas, the checks on their parameters, and the measure of evenness.
 * The search among members, and the section, are in layout/spread.c.
 */
#ifndef DM_SPREAD_FAMILY_H
#define DM_SPREAD_FAMILY_H

#include "core/base/uint128.h"
#include "core/family/family.h"

/* 2^64 + 13, the first prime above every word. */
#define DM_SPREAD_PRIME ((dm_uint128){13, 1})

/* One member of a family.  The last three fields matter to linear alone. */
typedef struct dm_spread_parameters
{
	const struct dm_spread_family *family;
	dm_uint128 multiplier;
	dm_uint128 addend;
	dm_uint128 modulus;
	bool shift;
	bool strided;
} dm_spread_parameters;

/* A member made ready to evaluate. */
typedef struct dm_spread
{
	dm_spread_parameters parameters;
	uint64_t bins;
	dm_permute_fn permute;
	uint64_t *table; /* room for family->table_words */
} dm_spread;

typedef struct dm_spread_family
{
	const char *name;
	uint8_t id; /* part of the format */

	/* The family in which dm_select finds a member, or NULL. */
	const dm_family *selected;

	/* Otherwise, sets the multiplier and addend to this one of a fixed list. */
	void (*candidate)(dm_spread_parameters *parameters, uint32_t index);

	bool has_modulus;
	bool has_addend;

	/* Sets permute or fills the table; NULL if there is nothing to do. */
	void (*prepare)(dm_spread *spread, uint32_t cpu);
	uint32_t table_words;

	uint64_t (*bin)(const dm_spread *spread, uint64_t word);
} dm_spread_family;

extern const dm_spread_family dm_spread_linear;

/* All of them, the default first, and then NULL. */
extern const dm_spread_family *const dm_spread_families[];

/*
 * These fail unless the family can have that many bins, and unless the
 * multiplier and addend are one of its members.  The code is DM_ERROR_OPTION
 * for what a user asked for, and DM_ERROR_DAMAGED for what was stored.
 */
extern void dm_spread_check_bins(dm_env *env, dm_error_code code, const dm_spread_parameters *parameters,
								 uint64_t bins);
extern void dm_spread_check_member(dm_env *env, dm_error_code code, const dm_spread_parameters *parameters,
								   uint64_t bins);

#endif
