/*
 * Small values of every kind and layout: the golden files of the core, and the
 * seeds of the fuzzers.
 */
#ifndef TEST_SAMPLES_H
#define TEST_SAMPLES_H

#include "core/value/builder.h"

#define SAMPLE_ITEM_BYTES 400
#define SAMPLE_COLLIDING_BYTES 32
#define SAMPLE_CROWD 200

typedef enum sample_form
{
	SAMPLE_NONE,		  /* of payloads: there are none */
	SAMPLE_WORDS,		  /* of keys: 64 bits */
	SAMPLE_FIXED,		  /* all of one length */
	SAMPLE_COUNTING,	  /* of keys: 0, 1, 2 and so on */
	SAMPLE_AGAINST_TIGHT, /* of keys: the same, but the first ten crowds are against mixer 1 */
	SAMPLE_CROWDED,	  /* of keys: 64 bits, each SAMPLE_CROWD of them against one more of compact's mixers */
	SAMPLE_COLLIDING, /* of keys: long, each SAMPLE_CROWD of them colliding under one more seed of XXH3 */
	SAMPLE_MIXED	  /* of several lengths, a few too long for a cell, and some payloads null */
} sample_form;

typedef struct sample
{
	const char *name;
	dm_kind kind;
	uint32_t count;
	sample_form keys;
	sample_form payloads;
	const char *options;
	uint64_t bins;
} sample;

/* The key and the payload point into it. */
typedef struct sample_entry
{
	dm_key key;
	dm_bytes payload;
	uint8_t room[2][SAMPLE_ITEM_BYTES];
} sample_entry;

/* The last has no name. */
extern const sample samples[];

/* Keys that XXH3 under this seed cannot tell apart, whatever their number. */
extern dm_key sample_colliding_key(uint8_t *room, uint64_t seed, uint64_t number);

/* The next word after *seed that this mixer sends to the first bucket of a lone partition of compact. */
extern uint64_t sample_crowded_word(uint32_t mixer, uint64_t *seed);

/* Numbers from the sample's count on give keys that it does not have. */
extern void sample_get(const sample *of, uint32_t number, sample_entry *entry);

/* The bytes are from dm_alloc. */
extern dm_bytes sample_build(dm_env *env, const sample *of);
extern dm_bytes sample_build_with(dm_env *env, const sample *of, const dm_options *options);

#endif
