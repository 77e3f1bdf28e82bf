/*
 * The table of hash families.
 */
#include "core/family/family.h"

const dm_family *const dm_families[] = {&dm_family_ocm, &dm_family_oms, &dm_family_oma, NULL};

const dm_family *
dm_family_by_id(uint8_t id)
{
	for (const dm_family *const *family = dm_families; *family; family++)
		if ((*family)->id == id)
			return *family;
	return NULL;
}
