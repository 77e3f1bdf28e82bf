/*
 * The meaning of the options: their values, their defaults, and which of them
 * go together.
 */
#include "core/value/parse_options.h"

#include <stdio.h>

#include "core/base/option_list.h"
#include "core/value/layouts.h"

#define TEXT_BYTES 256
#define MAX_CHOICES 16

/* In the order in which they are settled: each may depend on those before it. */
typedef enum option_id
{
	OPTION_LAYOUT,
	OPTION_FAMILY,
	OPTION_SELECTION,
	OPTION_MINIMAL,
	OPTION_SIGNATURE,
	OPTION_MODULUS,
	OPTION_SHIFT,
	OPTION_BINNING,
	OPTION_MULTIPLIER,
	OPTION_ADDEND,
	OPTION_COUNT
} option_id;

static const struct
{
	const char *name;
	const char *applies_to;
} option_table[OPTION_COUNT] = {
	[OPTION_LAYOUT] = {"layout", "functions, sets and dictionaries"},
	[OPTION_FAMILY] = {"family", "the layouts displace, double and fks, and to spreads"},
	[OPTION_SELECTION] = {"selection", "the layouts displace, double and fks, and to spreads of the "
									   "families oms, oma and ocm without a given multiplier"},
	[OPTION_MINIMAL] = {"minimal", "the layout displace"},
	[OPTION_SIGNATURE] = {"signature", "keys wider than 64 bits"},
	[OPTION_MODULUS] = {"modulus", "spreads of the family linear"},
	[OPTION_SHIFT] = {"shift", "spreads of the family linear"},
	[OPTION_BINNING] = {"binning", "spreads of the family linear"},
	[OPTION_MULTIPLIER] = {"multiplier", "spreads"},
	[OPTION_ADDEND] = {"addend", "spreads with a given multiplier"},
};

typedef struct parser
{
	dm_env *env;
	dm_options *options;
	dm_token values[OPTION_COUNT]; /* with no text where the option was left out */
} parser;

/* The words that may stand somewhere, the default first. */
typedef struct choices
{
	uint32_t count;
	const char *names[MAX_CHOICES];
} choices;

typedef struct sentence
{
	char text[TEXT_BYTES];
} sentence;

/* As in "Valid values are a, b and c." */
static sentence
list_choices(const char *opening, const choices *allowed)
{
	sentence list;
	size_t length = (size_t) snprintf(list.text, TEXT_BYTES, "%s ", opening);

	for (uint32_t i = 0; i < allowed->count && length < TEXT_BYTES; i++)
	{
		uint32_t left = allowed->count - i - 1;

		length += (size_t) snprintf(list.text + length, TEXT_BYTES - length, "%s%s", allowed->names[i],
									left > 1 ? ", " : (left == 1 ? " and " : "."));
	}
	return list;
}

/* The token's place among the choices, or their count. */
static uint32_t
find_choice(const choices *allowed, dm_token token)
{
	uint32_t found = 0;

	while (found < allowed->count && !dm_token_is(token, allowed->names[found]))
		found++;
	return found;
}

/* Files each value, still as text, under its option.  Fails on an unknown or repeated name. */
static void
split_options(parser *parse, dm_token input)
{
	choices names = {0};
	dm_token name;
	dm_token value;
	sentence message;

	for (; names.count < OPTION_COUNT; names.count++)
		names.names[names.count] = option_table[names.count].name;
	while (dm_take_option(parse->env, &input, &name, &value))
	{
		uint32_t id = find_choice(&names, name);

		if (id == OPTION_COUNT)
		{
			(void) snprintf(message.text, TEXT_BYTES, "unrecognized option \"%.*s\"", dm_token_shown(name),
							name.text);
			dm_fail(parse->env, DM_ERROR_OPTION, message.text, NULL, "%s",
					list_choices("Valid options are", &names).text);
		}
		if (parse->values[id].text != NULL)
		{
			(void) snprintf(message.text, TEXT_BYTES, "option \"%s\" is given more than once",
							option_table[id].name);
			dm_fail(parse->env, DM_ERROR_OPTION, message.text, "Keep one of them.",
					"It has the values \"%.*s\" and \"%.*s\".", dm_token_shown(parse->values[id]),
					parse->values[id].text, dm_token_shown(value), value.text);
		}
		parse->values[id] = value;
	}
}

/* Whether the option was given.  It is an error if it was, but does not apply. */
static bool
is_given(const parser *parse, option_id id, bool applies)
{
	const dm_options *options = parse->options;

	if (parse->values[id].text == NULL)
		return false;
	if (applies)
		return true;

	bool is_spread = options->kind == DM_KIND_SPREAD;
	sentence message;
	sentence hint;

	(void) snprintf(message.text, TEXT_BYTES, "option \"%s\" does not apply here", option_table[id].name);
	(void) snprintf(hint.text, TEXT_BYTES, "It applies to %s.", option_table[id].applies_to);
	dm_fail(parse->env, DM_ERROR_OPTION, message.text, hint.text, "This is a %s with %s=%s.",
			dm_kind_name(options->kind), is_spread ? "family" : "layout",
			is_spread ? options->spread.family->name : options->layout->name);
}

static _Noreturn void
refuse_value(const parser *parse, option_id id, const char *allowed, const char *hint)
{
	sentence message;

	(void) snprintf(message.text, TEXT_BYTES, "invalid value for option \"%s\": \"%.*s\"",
					option_table[id].name, dm_token_shown(parse->values[id]), parse->values[id].text);
	dm_fail(parse->env, DM_ERROR_OPTION, message.text, hint, "%s", allowed);
}

static uint32_t
take_choice(const parser *parse, option_id id, bool applies, const choices *allowed, const char *hint)
{
	if (!is_given(parse, id, applies))
		return 0;

	uint32_t found = find_choice(allowed, parse->values[id]);

	if (found == allowed->count)
		refuse_value(parse, id, list_choices("Valid values are", allowed).text, hint);
	return found;
}

/* Of two values, whether it has the one that is not the default. */
static bool
take_switch(const parser *parse, option_id id, bool applies, const char *usual, const char *other)
{
	return take_choice(parse, id, applies, &(choices){2, {usual, other}}, NULL) == 1;
}

/* On by default.  As in PostgreSQL, any prefix will do that is not ambiguous. */
static bool
take_boolean(const parser *parse, option_id id, bool applies)
{
	static const char *const spellings[][2] = {{"off", "on"}, {"false", "true"}, {"no", "yes"}, {"0", "1"}};
	bool means[2] = {false, false};

	if (!is_given(parse, id, applies))
		return true;
	for (size_t i = 0; i < dm_lengthof(spellings); i++)
		for (size_t truth = 0; truth < 2; truth++)
			means[truth] |= dm_token_starts(parse->values[id], spellings[i][truth]);
	if (means[0] == means[1])
		refuse_value(parse, id, "Valid values are on and off.", NULL);
	return means[1];
}

static bool
take_number(const parser *parse, option_id id, bool applies, dm_uint128 *number)
{
	if (!is_given(parse, id, applies))
		return false;
	if (!dm_uint128_parse(parse->values[id].text, parse->values[id].length, number))
		refuse_value(parse, id, "Valid values are unsigned decimal numbers below 2^128.", NULL);
	return true;
}

/* Takes the layout, if one is given, from among those that can hold this kind of value. */
static void
settle_layout(const parser *parse)
{
	dm_options *options = parse->options;
	const dm_layout *layouts[MAX_CHOICES] = {options->layout};
	choices allowed = {0};
	bool is_function = options->kind == DM_KIND_FUNCTION;

	if (!is_given(parse, OPTION_LAYOUT, options->kind != DM_KIND_SPREAD))
		return;

	/* Only stored keys can tell the words of one chain apart. */
	for (const dm_layout *const *layout = dm_layouts; *layout != NULL; layout++)
		if (*layout != &dm_layout_spread && !(is_function && (*layout)->chain != NULL))
		{
			layouts[allowed.count] = *layout;
			allowed.names[allowed.count++] = (*layout)->name;
		}
	options->layout =
		layouts[take_choice(parse, OPTION_LAYOUT, true, &allowed,
							is_function ? "Sets and dictionaries can also have layout=chained." : NULL)];
}

/* Returns whether the hash is one that dm_select finds. */
static bool
settle_family(const parser *parse)
{
	dm_options *options = parse->options;
	choices allowed = {0};

	if (options->kind == DM_KIND_SPREAD)
	{
		do
			allowed.names[allowed.count] = dm_spread_families[allowed.count]->name;
		while (dm_spread_families[++allowed.count] != NULL);
		options->spread.family = dm_spread_families[take_choice(parse, OPTION_FAMILY, true, &allowed, NULL)];
		return options->spread.family->selected != NULL && parse->values[OPTION_MULTIPLIER].text == NULL;
	}

	dm_layout_id layout = options->layout->id;
	bool selects = layout == DM_LAYOUT_DISPLACE || layout == DM_LAYOUT_DOUBLE || layout == DM_LAYOUT_FKS;

	do
		allowed.names[allowed.count] = dm_families[allowed.count]->name;
	while (dm_families[++allowed.count] != NULL);
	options->family =
		dm_families[take_choice(parse, OPTION_FAMILY, selects, &allowed,
								"The families real, linear and tabulation are for spreads alone.")];
	return selects;
}

/*
 * Takes the options of a spread, and refuses them where they do not apply.  The family
 * must be settled first.
 */
static void
settle_spread(const parser *parse)
{
	dm_options *options = parse->options;
	dm_spread_parameters *spread = &options->spread;
	bool is_spread = options->kind == DM_KIND_SPREAD;
	bool is_linear = spread->family->has_modulus;

	spread->modulus = DM_SPREAD_PRIME;
	take_number(parse, OPTION_MODULUS, is_linear, &spread->modulus);
	spread->shift = take_boolean(parse, OPTION_SHIFT, is_linear);
	spread->strided = take_switch(parse, OPTION_BINNING, is_linear, "blocked", "strided");

	bool has_multiplier = take_number(parse, OPTION_MULTIPLIER, is_spread, &spread->multiplier);

	take_number(parse, OPTION_ADDEND, has_multiplier, &spread->addend);
	if (is_spread)
		dm_spread_check_bins(parse->env, DM_ERROR_OPTION, spread, options->bins);
	if (has_multiplier)
		dm_spread_check_member(parse->env, DM_ERROR_OPTION, spread, options->bins);
}

void
dm_options_parse(dm_env *env, dm_options *options, dm_kind kind, uint64_t bins, const char *text,
				 size_t length)
{
	parser parse = {.env = env, .options = options};

	*options = (dm_options){
		.kind = kind,
		.layout = kind == DM_KIND_SPREAD ? &dm_layout_spread : dm_layouts[0],
		.family = dm_families[0],
		.bins = kind == DM_KIND_SPREAD ? bins : 0,
		.spread.family = dm_spread_families[0],
	};
	split_options(&parse, (dm_token){text, length});
	settle_layout(&parse);

	bool selects = settle_family(&parse);

	options->exact = take_switch(&parse, OPTION_SELECTION, selects, "verified", "exact");
	options->minimal = take_boolean(&parse, OPTION_MINIMAL, options->layout->id == DM_LAYOUT_DISPLACE);
	options->polynomial = take_switch(&parse, OPTION_SIGNATURE, true, "auto", "polynomial");
	settle_spread(&parse);
}

static bool
spreads_equal(const dm_spread_parameters *a, const dm_spread_parameters *b)
{
	return a->family == b->family && dm_uint128_equal(a->multiplier, b->multiplier) &&
		   dm_uint128_equal(a->addend, b->addend) && dm_uint128_equal(a->modulus, b->modulus) &&
		   a->shift == b->shift && a->strided == b->strided;
}

bool
dm_options_equal(const dm_options *a, const dm_options *b)
{
	return a->kind == b->kind && a->layout == b->layout && a->family == b->family && a->exact == b->exact &&
		   a->minimal == b->minimal && a->polynomial == b->polynomial && a->bins == b->bins &&
		   spreads_equal(&a->spread, &b->spread);
}

const char *
dm_kind_name(dm_kind kind)
{
	static const char *const names[] = {
		[DM_KIND_FUNCTION] = "function",
		[DM_KIND_SET] = "set",
		[DM_KIND_DICTIONARY] = "dictionary",
		[DM_KIND_SPREAD] = "spread",
	};

	return names[kind];
}
