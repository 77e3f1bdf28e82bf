/*
 * Defines settings cheaply on PostgreSQL 14 and 15.
 *
 * Those keep all settings in a sorted array.  They append each new one and sort
 * the array again, which for our few takes longer than all the rest of a new
 * session's first lookup.  But their sort returns at once if it finds the array
 * in order.  So a setting is defined under a name that sorts last, and is then
 * renamed and moved into place.  One that replaces a placeholder causes no sort,
 * and needs its real name to find that.
 */
#include "postgres.h"

#include "utils/guc_tables.h"

#include "pg/base/define_setting.h"

#if PG_VERSION_NUM < 160000

/* The array's order: by plain char, with ASCII letters in lower case. */
static int32
compare_names(const char *left, const char *right)
{
	for (; *left != '\0' && *right != '\0'; left++, right++)
	{
		char left_lower = (char) pg_ascii_tolower(*left);
		char right_lower = (char) pg_ascii_tolower(*right);

		if (left_lower != right_lower)
			return left_lower < right_lower ? -1 : 1;
	}
	return (*left != '\0') - (*right != '\0');
}

/* Where the name is in the array, or belongs. */
static int32
position_of(const char *name)
{
	struct config_generic **settings = get_guc_variables();
	int32 low = 0;
	int32 high = GetNumConfigOptions();

	while (low < high)
	{
		int32 middle = low + (high - low) / 2;

		if (compare_names(settings[middle]->name, name) < 0)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

bool
setting_is_known(const char *name)
{
	int32 at = position_of(name);

	return at < GetNumConfigOptions() && compare_names(get_guc_variables()[at]->name, name) == 0;
}

void
setting_rename(const char *old_name, const char *name)
{
	if (!setting_is_known(old_name))
		return;

	struct config_generic **settings = get_guc_variables();
	int32 from = position_of(old_name);
	int32 to = position_of(name);
	struct config_generic *setting = settings[from];

	Assert(to <= from);
	for (int32 at = from; at > to; at--)
		settings[at] = settings[at - 1];
	settings[to] = setting;
	setting->name = name;
}

#endif
