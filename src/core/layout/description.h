/*
 * What a layout reports of a section, for detmphf_info.
 */
#ifndef DM_DESCRIPTION_H
#define DM_DESCRIPTION_H

#include "core/base/env.h"

#define DM_MAX_PARAMETERS 16

/* A parameter as detmphf_info shows it. */
typedef struct dm_parameter
{
	const char *name;
	char json[48];
} dm_parameter;

/* What was really built.  Names that do not apply are NULL. */
typedef struct dm_description
{
	const char *family;
	const char *selection;
	uint32_t dependent_loads; /* reads of the section, each waiting for the last */
	uint32_t parameter_count;
	dm_parameter parameters[DM_MAX_PARAMETERS];
} dm_description;

/* Adds a parameter; the format and its arguments make its JSON. */
extern void dm_describe(dm_description *description, const char *name, const char *format, ...)
	DM_PRINTF(3, 4);

#endif
