/*
 * The spread layout: one hash function of constant size, chosen to put the
 * given words evenly into bins.  Its slots are the bins.
 */
#include <inttypes.h>
#include <stdio.h>

#include "core/base/packed.h"
#include "core/layout/section.h"
#include "core/select/select.h"
#include "core/spread/bin_load.h"

#define FAMILY_AT 0
#define ORIGIN_AT 1
#define SHIFT_AT 2
#define STRIDED_AT 3
#define BINS_AT 4
#define MULTIPLIER_AT 12
#define ADDEND_AT 28
#define MODULUS_AT 44
#define SECTION_BYTES 60

/* A search makes about this many evaluations, within these bounds on its list. */
#define SEARCH_EVALUATIONS ((uint32_t) 1 << 22)
#define MIN_CANDIDATES 8
#define MAX_CANDIDATES 1024

/* How the member was arrived at.  The numbers are part of the format. */
typedef enum spread_origin
{
	ORIGIN_VERIFIED = 0,
	ORIGIN_EXACT = 1,
	ORIGIN_SEARCHED = 2,
	ORIGIN_GIVEN = 3
} spread_origin;

static const char *const origin_names[] = {"verified", "exact", "searched", "given"};

typedef struct spread_state
{
	dm_spread spread;
	spread_origin origin;
	uint64_t table[];
} spread_state;

static spread_state *
create_state(dm_env *env, const dm_spread_parameters *parameters, uint64_t bins, spread_origin origin)
{
	spread_state *state =
		dm_alloc(env, 1, sizeof(spread_state) + parameters->family->table_words * sizeof(uint64_t));

	state->spread = (dm_spread){*parameters, bins, NULL, state->table};
	state->origin = origin;
	return state;
}

static void
prepare(dm_env *env, dm_spread *spread)
{
	if (spread->parameters.family->prepare != NULL)
		spread->parameters.family->prepare(spread, env->cpu);
}

static bool
is_better(dm_bin_load a, dm_bin_load b)
{
	return a.max_load != b.max_load ? a.max_load < b.max_load : a.collisions < b.collisions;
}

/* The collisions when loads differ by at most one, which nothing can beat. */
static uint64_t
fewest_collisions(uint64_t count, uint64_t bins)
{
	uint64_t load = count / bins;

	return bins * (load * (load - 1) / 2) + count % bins * load;
}

/* Of the listed members, the first with the least maximum load and then the fewest collisions. */
static dm_spread_parameters
search(dm_env *env, const dm_options *options, const uint64_t *words, uint32_t count)
{
	const dm_spread_family *family = options->spread.family;
	spread_state *state = create_state(env, &options->spread, options->bins, ORIGIN_SEARCHED);
	uint64_t *key_bins = dm_alloc(env, count, sizeof(uint64_t));
	uint32_t affordable = SEARCH_EVALUATIONS / (count + 1);
	uint32_t candidates = affordable < MIN_CANDIDATES ? MIN_CANDIDATES : affordable;
	dm_spread_parameters best = options->spread;
	dm_bin_load best_load = {UINT64_MAX, UINT64_MAX, 0};

	for (uint32_t index = 0; index < candidates && index < MAX_CANDIDATES; index++)
	{
		family->candidate(&state->spread.parameters, index);
		prepare(env, &state->spread);
		for (uint32_t i = 0; i < count; i++)
		{
			key_bins[i] = family->bin(&state->spread, words[i]);
			dm_poll_at(env, i);
		}

		dm_bin_load load = dm_measure_bin_load(env, key_bins, count, options->bins);

		if (is_better(load, best_load))
		{
			best = state->spread.parameters;
			best_load = load;
		}
		if (load.collisions == fewest_collisions(count, options->bins))
			break;
		dm_poll(env);
	}
	dm_free(env, key_bins);
	dm_free(env, state);
	return best;
}

static void
warn_of_shared_factor(dm_env *env, const dm_options *options)
{
	char detail[256];

	(void) snprintf(detail, sizeof(detail),
					"With binning=strided, modulus %s and %" PRIu64
					" bins, keys that differ by a multiple of that factor reach only some of the bins.",
					dm_uint128_print(options->spread.modulus).text, options->bins);
	env->warn(env, &(dm_error){DM_ERROR_OPTION, "modulus and number of bins share a factor", detail,
							   "Use binning=blocked, or a prime modulus."});
}

static const dm_layout *
spread_build(dm_env *env, const dm_options *options, const uint64_t *words, uint32_t count, dm_buffer *out)
{
	dm_spread_parameters parameters = options->spread;
	const dm_family *selected = parameters.family->selected;
	spread_origin origin = ORIGIN_SEARCHED;

	if (parameters.strided && !dm_uint128_coprime(parameters.modulus, dm_uint128_from(options->bins)))
		warn_of_shared_factor(env, options);

	if (!dm_uint128_is(parameters.multiplier, 0))
		origin = ORIGIN_GIVEN;
	else if (selected != NULL)
	{
		dm_hash hash =
			dm_select(env, selected, options->exact, words, count, 64, dm_ceil_log2(options->bins));

		parameters.multiplier = dm_uint128_from(hash.multiplier);
		parameters.addend = dm_uint128_from(hash.addend);
		origin = options->exact ? ORIGIN_EXACT : ORIGIN_VERIFIED;
	}
	else
		parameters = search(env, options, words, count);

	uint8_t *section = dm_buffer_extend(env, out, SECTION_BYTES);

	section[FAMILY_AT] = parameters.family->id;
	section[ORIGIN_AT] = (uint8_t) origin;
	section[SHIFT_AT] = parameters.shift;
	section[STRIDED_AT] = parameters.strided;
	dm_store64(section + BINS_AT, options->bins);
	dm_uint128_store(section + MULTIPLIER_AT, parameters.multiplier);
	dm_uint128_store(section + ADDEND_AT, parameters.addend);
	dm_uint128_store(section + MODULUS_AT, parameters.modulus);
	return &dm_layout_spread;
}

static const dm_spread_family *
family_by_id(dm_env *env, uint8_t id)
{
	for (const dm_spread_family *const *family = dm_spread_families; *family != NULL; family++)
		if ((*family)->id == id)
			return *family;
	dm_fail_damaged(env, "There is no spread family number %d.", id);
}

static void
spread_open(dm_env *env, dm_slot_map *map, dm_bytes section)
{
	dm_section_exactly(env, section, SECTION_BYTES);

	uint8_t origin = section.data[ORIGIN_AT];
	uint64_t bins = dm_load64(section.data + BINS_AT);
	dm_spread_parameters parameters = {
		.family = family_by_id(env, section.data[FAMILY_AT]),
		.multiplier = dm_uint128_load(section.data + MULTIPLIER_AT),
		.addend = dm_uint128_load(section.data + ADDEND_AT),
		.modulus = dm_uint128_load(section.data + MODULUS_AT),
		.shift = dm_section_flag(env, section.data + SHIFT_AT, "shift"),
		.strided = dm_section_flag(env, section.data + STRIDED_AT, "strided"),
	};

	if (origin >= dm_lengthof(origin_names))
		dm_fail_damaged(env, "There is no selection number %d.", origin);
	dm_spread_check_bins(env, DM_ERROR_DAMAGED, &parameters, bins);
	dm_spread_check_member(env, DM_ERROR_DAMAGED, &parameters, bins);

	spread_state *state = create_state(env, &parameters, bins, (spread_origin) origin);

	prepare(env, &state->spread);
	map->slots = bins;
	map->state = state;
}

static uint64_t
spread_slot(const dm_slot_map *map, uint64_t word)
{
	const spread_state *state = map->state;

	return state->spread.parameters.family->bin(&state->spread, word);
}

static void
spread_describe(const dm_slot_map *map, dm_description *description)
{
	const spread_state *state = map->state;
	const dm_spread_parameters *parameters = &state->spread.parameters;

	description->family = parameters->family->name;
	description->selection = origin_names[state->origin];
	description->dependent_loads = parameters->family->table_words > 0 ? 1 : 0;
	dm_describe(description, "multiplier", "%s", dm_uint128_print(parameters->multiplier).text);
	dm_describe(description, "addend", "%s", dm_uint128_print(parameters->addend).text);
	if (parameters->family->has_modulus)
	{
		dm_describe(description, "modulus", "%s", dm_uint128_print(parameters->modulus).text);
		dm_describe(description, "shift", "%s", parameters->shift ? "true" : "false");
		dm_describe(description, "binning", "\"%s\"", parameters->strided ? "strided" : "blocked");
	}
}

const dm_layout dm_layout_spread = {
	.name = "spread",
	.id = DM_LAYOUT_SPREAD,
	.build = spread_build,
	.open = spread_open,
	.slot = spread_slot,
	.describe = spread_describe,
};
