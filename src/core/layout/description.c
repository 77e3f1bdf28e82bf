/*
 * Adds parameters to the description of a section.
 */
#include "core/layout/description.h"

#include <stdarg.h>
#include <stdio.h>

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
