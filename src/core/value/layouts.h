/*
 * The table of layouts.
 */
#ifndef DM_LAYOUTS_H
#define DM_LAYOUTS_H

#include "core/compact/compact.h"
#include "core/tight/tight.h"

/* All of them, the default first, and then NULL. */
extern const dm_layout *const dm_layouts[];

/* NULL if there is none. */
extern const dm_layout *dm_layout_by_id(uint8_t id);

#endif
