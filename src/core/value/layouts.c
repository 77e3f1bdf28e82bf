/*
 * The table of layouts.
 */
#include "core/value/layouts.h"

const dm_layout *const dm_layouts[] = {
	&dm_layout_compact, &dm_layout_tight,	&dm_layout_displace, &dm_layout_double,
	&dm_layout_fks,		&dm_layout_chained, &dm_layout_spread,	 NULL,
};

const dm_layout *
dm_layout_by_id(uint8_t id)
{
	const dm_layout *const *layout = dm_layouts;

	while (*layout != NULL && (*layout)->id != id)
		layout++;
	return *layout;
}
