/*
 * The options string: its syntax, its defaults, and what it refuses.
 */
#include "sections.h"

static void
defaults_are_filled_in(void **state)
{
	dm_env *env = test_env_create();
	dm_options options;

	dm_options_parse(env, &options, DM_KIND_FUNCTION, 0, NULL, 0);
	assert_ptr_equal(options.layout, &dm_layout_compact);
	assert_ptr_equal(options.family, &dm_family_ocm);
	assert_true(options.minimal && !options.exact && !options.polynomial);

	options = test_options(env, DM_KIND_SPREAD, 10, "");
	assert_ptr_equal(options.layout, &dm_layout_spread);
	assert_string_equal(options.spread.family->name, "real");
	assert_int_equal(options.bins, 10);
	test_env_destroy(env);
}

/* The spellings of one row mean the same, and those of different rows do not. */
static void
equality_is_of_meaning(void **state)
{
	static const struct
	{
		uint64_t bins;
		const char *spellings[3];
	} rows[] = {
		{0, {"", " , ", "LAYOUT = Compact,signature=auto,"}},
		{0, {"signature=polynomial", "signature='polynomial'", "signature=\"POLYNOMIAL\""}},
		{0, {"layout=displace", "layout=displace minimal=t", "minimal=1,\n\tfamily=ocm, layout=displace"}},
		{0, {"layout=displace,minimal=of", "layout=displace,minimal=N", "layout=displace,minimal=fal"}},
		{0, {"layout=fks", "layout=fks,selection=verified", "family=ocm layout=fks"}},
		{0, {"layout=fks,family=oma", "family=OMA,layout=fks", "layout= fks ,family =oma"}},
		{0, {"layout=fks,selection=exact", "selection=exact,layout=fks", "Layout=FKS Selection=Exact"}},
		{4, {"", "family=real", "signature=auto"}},
		{8, {"", "family=real", "signature=auto"}},
		{8, {"multiplier=7", "multiplier=007", "multiplier=7,addend=0"}},
		{8, {"family=linear", "family=linear,modulus=18446744073709551629", "family=linear,shift=yes"}},
		{8, {"family=linear,shift=off", "family=linear,shift=0", "family=linear,shift=no,binning=blocked"}},
		{8,
		 {"family=linear,binning=strided", "binning=strided,family=linear", "family=linear binning=STRIDED"}},
		{8, {"family=linear,modulus=13", "family=linear,modulus=013", "family=linear,modulus='13'"}},
	};
	dm_env *env = test_env_create();

	for (size_t i = 0; i < 3 * dm_lengthof(rows); i++)
		for (size_t j = 0; j < dm_lengthof(rows); j++)
		{
			uint64_t bins = rows[i / 3].bins;
			dm_options a =
				test_options(env, bins ? DM_KIND_SPREAD : DM_KIND_SET, bins, rows[i / 3].spellings[i % 3]);
			dm_options b = test_options(env, rows[j].bins ? DM_KIND_SPREAD : DM_KIND_SET, rows[j].bins,
										rows[j].spellings[0]);

			assert_int_equal(dm_options_equal(&a, &b), i / 3 == j);
		}
	test_env_destroy(env);
}

static void
check_refusal(dm_env *env, uint64_t bins, const char *options, const char *advice)
{
	const test_report *error = &test_env_log(env)->error;

	assert_fails(env, DM_ERROR_OPTION,
				 test_options(env, bins ? DM_KIND_SPREAD : DM_KIND_FUNCTION, bins, options));
	if (strstr(error->detail, advice) == NULL && strstr(error->hint, advice) == NULL)
		fail_msg("%s: \"%s\" is not in \"%s\" or \"%s\"", options, advice, error->detail, error->hint);
}

static void
errors_say_what_would_work(void **state)
{
	static const struct
	{
		uint64_t bins;
		const char *options;
		const char *advice;
	} cases[] = {
		{0, "layout", "name=value"},
		{0, "layout='fks", "no closing quote"},
		{0, "=fks", "Valid options are layout, family,"},
		{0, "layouts=fks", "multiplier and addend."},
		{0, "layout=", "compact, tight, displace, double and fks."},
		{0, "layout=spread", "compact, tight, displace, double and fks."},
		{0, "layout=chained", "Sets and dictionaries"},
		{0, "layout=fks,layout=double", "Keep one"},
		{0, "family=oms", "displace, double and fks"},
		{0, "selection=exact", "displace, double and fks"},
		{0, "layout=double,family=real", "ocm, oms and oma."},
		{0, "layout=fks,minimal=on", "the layout displace"},
		{0, "layout=displace,minimal=o", "on and off"},
		{0, "layout=displace,minimal=", "on and off"},
		{0, "layout=displace,minimal=truer", "on and off"},
		{0, "layout=displace,selection=best", "verified and exact"},
		{0, "signature=md5", "auto and polynomial"},
		{0, "multiplier=3", "spreads"},
		{0, "shift=off", "family linear"},
		{8, "layout=compact", "functions, sets and dictionaries"},
		{8, "family=cubic", "real, linear, tabulation, oms, oma and ocm."},
		{8, "selection=exact", "oms, oma and ocm"},
		{8, "family=oms,selection=exact,multiplier=3", "without a given multiplier"},
		{8, "modulus=11", "family linear"},
		{12, "family=ocm", "Use 8 or 16 bins"},
		{INT64_MAX, "family=ocm", "or 4611686018427387904 bins"},
		{UINT64_MAX, "", "has -1 bins"},
		{8, "family=oma,multiplier=4", "such as 5"},
		{8, "family=oms,multiplier=18446744073709551617", "from 1 to 18446744073709551615."},
		{8, "family=oma,multiplier=3,addend=2305843009213693952", "from 0 to 2305843009213693951."},
		{8, "family=oms,multiplier=3,addend=1", "use the family oma"},
		{8, "family=oma,addend=1", "with a given multiplier"},
		{8, "multiplier=0", "from 1 to"},
		{8, "multiplier=-1", "unsigned"},
		{8, "multiplier=340282366920938463463374607431768211456", "below 2^128"},
		{8, "family=linear,modulus=7", "at least 8"},
		{1, "family=linear,modulus=1", "at least 2"},
		{8, "family=linear,modulus=11,multiplier=11", "from 1 to 10."},
		{8, "family=linear,modulus=11,multiplier=1,addend=11", "from 0 to 10."},
		{8, "family=linear,shift=off,multiplier=1,addend=1", "shift=on"},
		{8, "family=linear,binning=round", "blocked and strided"},
	};
	dm_env *env = test_env_create();

	for (size_t i = 0; i < dm_lengthof(cases); i++)
		check_refusal(env, cases[i].bins, cases[i].options, cases[i].advice);
	test_env_destroy(env);
}

static void
a_long_name_is_cut_between_characters(void **state)
{
	dm_env *env = test_env_create();
	char options[128] = "x";

	for (size_t at = 1; at < 100; at += 2)
	{
		options[at] = '\xC3';
		options[at + 1] = '\xA9';
	}
	options[101] = '=';
	check_refusal(env, 0, options, "Valid options");
	assert_string_equal(test_env_log(env)->error.message, "unrecognized option \"x\"");
	test_env_destroy(env);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(defaults_are_filled_in),
		cmocka_unit_test(equality_is_of_meaning),
		cmocka_unit_test(errors_say_what_would_work),
		cmocka_unit_test(a_long_name_is_cut_between_characters),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
