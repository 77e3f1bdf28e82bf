/*
 * The rules that a spread's parameters must meet, whether they come from the
 * options or from stored bytes.
 */
#include "core/spread/spread_family.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

#include "core/base/packed.h"

#define TEXT_BYTES 256

static _Noreturn void refuse(dm_env *env, dm_error_code code, const char *message, const char *hint,
							 const char *format, ...) DM_PRINTF(5, 6);

static void
refuse(dm_env *env, dm_error_code code, const char *message, const char *hint, const char *format, ...)
{
	char detail[TEXT_BYTES];
	va_list arguments;

	va_start(arguments, format);
	(void) vsnprintf(detail, sizeof(detail), format, arguments);
	va_end(arguments);
	if (code == DM_ERROR_DAMAGED)
		dm_fail_damaged(env, "%s", detail);
	dm_fail(env, code, message, hint, "%s", detail);
}

void
dm_spread_check_bins(dm_env *env, dm_error_code code, const dm_spread_parameters *parameters, uint64_t bins)
{
	const dm_spread_family *family = parameters->family;
	char hint[TEXT_BYTES];

	if (bins < 1 || bins > INT64_MAX)
		refuse(env, code, "number of bins must be at least 1", NULL, "The spread has %" PRId64 " bins.",
			   (int64_t) bins);
	if (family->selected != NULL && (bins & (bins - 1)) != 0)
	{
		uint64_t above = (uint64_t) 1 << dm_ceil_log2(bins);

		if (above > INT64_MAX)
			above /= 2;
		(void) snprintf(hint, sizeof(hint),
						"Use %" PRIu64 " or %" PRIu64 " bins, or the family real, linear or tabulation.",
						above / 2, above);
		refuse(env, code, "number of bins must be a power of two for this family", hint,
			   "The family %s cannot have %" PRIu64 " bins.", family->name, bins);
	}

	uint64_t least = bins < 2 ? 2 : bins;

	if (family->has_modulus && dm_uint128_less(parameters->modulus, dm_uint128_from(least)))
	{
		(void) snprintf(hint, sizeof(hint),
						"Use a modulus of at least %" PRIu64 ", or leave it out for a prime above 2^64.",
						least);
		refuse(env, code, bins < 2 ? "modulus must be at least 2" : "modulus is below the number of bins",
			   hint, "The modulus is %" PRIu64 ", and the number of bins is %" PRIu64 ".",
			   parameters->modulus.low, bins);
	}
}

static void
check_range(dm_env *env, dm_error_code code, const dm_spread_family *family, const char *name,
			dm_uint128 number, uint64_t least, dm_uint128 most)
{
	if (!dm_uint128_less(number, dm_uint128_from(least)) && !dm_uint128_less(most, number))
		return;

	char message[TEXT_BYTES];
	char hint[TEXT_BYTES];

	(void) snprintf(message, sizeof(message), "%s is out of range", name);
	(void) snprintf(hint, sizeof(hint), "Use a number from %" PRIu64 " to %s.", least,
					dm_uint128_print(most).text);
	refuse(env, code, message, hint, "This spread of the family %s cannot have the %s %s.", family->name,
		   name, dm_uint128_print(number).text);
}

void
dm_spread_check_member(dm_env *env, dm_error_code code, const dm_spread_parameters *parameters, uint64_t bins)
{
	const dm_spread_family *family = parameters->family;
	dm_uint128 multiplier = parameters->multiplier;
	dm_uint128 most = family->has_modulus ? dm_uint128_subtract(parameters->modulus, dm_uint128_from(1))
										  : dm_uint128_from(UINT64_MAX);

	if (family->selected != NULL && multiplier.high == 0 && multiplier.low % 2 == 0)
	{
		char hint[TEXT_BYTES];

		(void) snprintf(hint, sizeof(hint), "Use an odd multiplier, such as %" PRIu64 ".",
						multiplier.low + 1);
		refuse(env, code, "multiplier must be odd for this family", hint,
			   "The family %s cannot have the multiplier %" PRIu64 ".", family->name, multiplier.low);
	}
	check_range(env, code, family, "multiplier", multiplier, 1, most);

	if (!dm_uint128_is(parameters->addend, 0) && !(family->has_addend && parameters->shift))
		refuse(env, code, "this spread cannot have an addend",
			   "Leave the addend out, or use the family oma, tabulation, or linear with shift=on.",
			   "The family %s has no addend%s.", family->name, family->has_addend ? " with shift=off" : "");
	if (family->selected != NULL)
		most = dm_uint128_from(UINT64_MAX >> dm_ceil_log2(bins));
	check_range(env, code, family, "addend", parameters->addend, 0, most);
}
