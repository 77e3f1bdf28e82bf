/*
 * From a pile to distinct words: dropping repeats, and choosing a signature
 * under which no two keys collide.
 */
#ifndef DM_DISTINCT_H
#define DM_DISTINCT_H

#include "core/keys/key_list.h"
#include "core/keys/signature.h"

/* Two different values of one key.  They point into the pile. */
typedef struct dm_conflict
{
	dm_key key;
	dm_bytes values[2];
} dm_conflict;

/* Sorts by word and then by key, and drops repeats, or returns false. */
extern bool dm_drop_repeats(dm_pile *pile, dm_conflict *conflict);

/*
 * For a pile of long keys after dm_drop_repeats.  If the pile's own words will
 * do, returns false.  Otherwise sets the signature, and fills in a pile that
 * has other words for the same items, sorted.  That one borrows the items.
 */
extern bool dm_choose_signature(const dm_pile *pile, bool polynomial, dm_signature *signature,
								dm_pile *signed_anew);

#endif
