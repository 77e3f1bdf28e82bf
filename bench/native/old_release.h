/*
 * The core of 0.1.0 under today's names, as far as detmphf.c needs it.
 */
#ifndef BENCH_OLD_RELEASE_H
#define BENCH_OLD_RELEASE_H

#include "core/builder.h"
#include "core/select.h"

#define DM_NULL_PAYLOAD DM_NULL_VALUE
#define dm_key_list dm_pile
#define dm_key_list_add dm_pile_add
#define dm_key_list_add_word dm_pile_add_word
#define dm_key_list_init dm_pile_init
#define dm_slot_map dm_function
#define dm_slot_map_many dm_function_slots
#define map function
#define find_detmphf find_old_release

#endif
