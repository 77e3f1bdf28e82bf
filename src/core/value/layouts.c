/*
 * The table of layouts, and what they share.
 */
#include "core/layout/layout.h"

#include <stdarg.h>
#include <stdio.h>

const dm_layout *const dm_layouts[] = {
	&dm_layout_compact,
	&dm_layout_displace,
	&dm_layout_double,
	&dm_layout_fks,
	&dm_layout_chained,
	&dm_layout_spread,
	NULL,
};

const dm_layout *
dm_layout_by_id(uint8_t id)
{
	const dm_layout *const *layout = dm_layouts;

	while (*layout != NULL && (*layout)->id != id)
		layout++;
	return *layout;
}

void
dm_slot_map_many(const dm_slot_map *function, const uint64_t *words, size_t count, uint64_t *slots)
{
	if (function->layout->slot_many != NULL)
		function->layout->slot_many(function, words, count, slots);
	else
		for (size_t i = 0; i < count; i++)
			slots[i] = function->layout->slot(function, words[i]);
}

void
dm_describe(dm_description *description, const char *name, const char *format, ...)
{
	if (description->parameter_count == DM_MAX_PARAMETERS)
		return;

	dm_parameter *parameter = &description->parameters[description->parameter_count++];
	va_list arguments;

	parameter->name = name;
	va_start(arguments, format);
	(void) vsnprintf(parameter->json, sizeof(parameter->json), format, arguments);
	va_end(arguments);
}
