/*
 * A lookup function as the catalogs have it: its types, its source and its dictionary.
 */
#ifndef DETMPHF_FUNCTION_DEFINITION_H
#define DETMPHF_FUNCTION_DEFINITION_H

#include "lookup_function/definition/body.h"
#include "lookup_function/definition/prototype.h"
#include "pg/value/reader.h"

typedef struct Definition
{
	Oid function;
	Oid owner;
	Prototype prototype;
	Source source;
	bool in_label;
	Summary summary; /* without in_label, it has no digest */

	/*
	 * Read-only, aligned to a cache line, and with a valid checksum.  With
	 * in_label, only definition_read sets it.
	 */
	dm_bytes dictionary;
} Definition;

extern bool is_lookup_function(HeapTuple procedure);

/* False if there is no such function. */
extern bool is_lookup_function_oid(Oid function);

/* The function's row in the catalog cache, to be released.  Fails if it is no lookup function. */
extern HeapTuple definition_fetch(Oid function);

/* Fails unless the current role has the privileges of the lookup function's owner. */
extern void definition_require_owner(Oid function);

/*
 * What the function's row in pg_proc says, in the current memory context.
 * These read no label, and fail if the body is damaged.
 */
extern Definition *definition_decode(HeapTuple procedure);
extern Definition *definition_read_body(Oid function);

/*
 * The same, with the dictionary wherever it is kept, which lasts as long as
 * the current memory context.  Fails if a label is missing, foreign or damaged.
 */
extern Definition *definition_read(Oid function);

/* False between CREATE FUNCTION and SECURITY LABEL, and after a restore that left labels out. */
extern bool definition_has_dictionary(Oid function);

/* The summary of a set or dictionary, but for the digest.  Fails on any other value. */
extern Summary dictionary_summarize(dm_bytes dictionary, bool checksum);
extern void dictionary_digest(dm_bytes dictionary, uint8 digest[BODY_DIGEST_BYTES]);

/* A dictionary that is ready for calls. */
typedef struct Opened
{
	Reader *reader;
	TupleDesc key_row;			   /* from prototype_key_row */
	struct RecordDecoder *records; /* with OUT parameters */
	bool membership;
} Opened;

/* Takes constant time.  Fails if the dictionary disagrees with the declared types. */
extern Opened dictionary_open(const Prototype *prototype, dm_bytes dictionary);

/* The same, with errors that name the function. */
extern Opened definition_open(const Definition *definition);

#endif
