/*
 * Small values of every kind and layout: the golden files of the core, and the
 * seeds of the fuzzers.
 */
#ifndef TEST_SAMPLES_H
#define TEST_SAMPLES_H

#include "core/value/builder.h"

#define SAMPLE_ITEM_BYTES 400

typedef enum sample_form
{
	SAMPLE_NONE,  /* of values: there are none */
	SAMPLE_WORDS, /* of keys: 64 bits */
	SAMPLE_FIXED, /* all of one length */
	SAMPLE_MIXED  /* of several lengths, a few too long for a cell, and some values null */
} sample_form;

typedef struct sample
{
	const char *name;
	dm_kind kind;
	uint32_t count;
	sample_form keys;
	sample_form values;
	const char *options;
	uint64_t bins;
} sample;

/* The key and the value point into it. */
typedef struct sample_entry
{
	dm_key key;
	dm_bytes value;
	uint8_t room[2][SAMPLE_ITEM_BYTES];
} sample_entry;

/* The last has no name. */
extern const sample samples[];

/* Numbers from the sample's count on give keys that it does not have. */
extern void sample_get(const sample *of, uint32_t number, sample_entry *entry);

/* The bytes are from dm_alloc. */
extern dm_bytes sample_build(dm_env *env, const sample *of);
extern dm_bytes sample_build_with(dm_env *env, const sample *of, const dm_options *options);

#endif
