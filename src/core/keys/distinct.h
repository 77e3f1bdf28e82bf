/*
 * From a key list to distinct words: dropping repeats, and choosing a signature
 * under which no two keys collide.
 */
#ifndef DM_DISTINCT_H
#define DM_DISTINCT_H

#include "core/keys/key_list.h"
#include "core/keys/signature.h"

/* Two different payloads of one key.  They point into the key list. */
typedef struct dm_conflict
{
	dm_key key;
	dm_bytes payloads[2];
} dm_conflict;

/* Sorts by word and then by key, and drops repeats, or returns false. */
extern bool dm_drop_repeats(dm_key_list *list, dm_conflict *conflict);

/*
 * For a list of long keys after dm_drop_repeats.  If the list's own words will
 * do, returns false.  Otherwise sets the signature, and fills in a second list
 * that has other words for the same items, sorted.  That one borrows the items.
 */
extern bool dm_choose_signature(const dm_key_list *list, bool polynomial, dm_signature *signature,
								dm_key_list *signed_anew);

#endif
