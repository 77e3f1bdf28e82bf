/*
 * Filling a virtual slot in place, as both nodes do for each row that they return.
 */
#ifndef DETMPHF_JOIN_SLOT_H
#define DETMPHF_JOIN_SLOT_H

#include "executor/tuptable.h"

/* A node above may have made the slot copy its values. */
static inline void
free_copies(TupleTableSlot *slot)
{
	if (unlikely(TTS_SHOULDFREE(slot)))
		ExecClearTuple(slot);
}

/* What ExecStoreVirtualTuple does, as ExecProject inlines it.  The slot must hold no copies. */
static inline void
start_virtual_tuple(TupleTableSlot *slot, int32 columns)
{
	slot->tts_flags &= ~TTS_FLAG_EMPTY;
	slot->tts_nvalid = (AttrNumber) columns;
}

#endif
