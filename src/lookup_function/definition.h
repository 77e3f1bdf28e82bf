/*
 * A lookup function as pg_proc has it: its declared types and its body.
 */
#ifndef DETMPHF_FUNCTION_DEFINITION_H
#define DETMPHF_FUNCTION_DEFINITION_H

#include "access/htup.h"
#include "access/tupdesc.h"
#include "catalog/pg_type.h"

#include "lookup_function/body.h"
#include "pg/value/reader.h"

typedef struct Prototype
{
	int32 argument_count;
	Oid arguments[FUNC_MAX_ARGS];
	Oid result;
	bool membership; /* the body holds a set */
} Prototype;

typedef struct Definition
{
	Oid function;
	Oid owner;
	Prototype prototype;
	Source source;
	dm_bytes dictionary; /* aligned to a cache line, and with a valid checksum */
	uint64 keys;
} Definition;

extern bool is_lookup_function(HeapTuple procedure);

/* The function's row in the catalog cache, to be released.  Fails if it is no lookup function. */
extern HeapTuple definition_fetch(Oid function);

/* Decodes the body into the current memory context, or fails if it is damaged. */
extern Definition *definition_decode(HeapTuple procedure);

/* The whole definition, with the dictionary wherever it is kept, in the current memory context. */
extern Definition *definition_read(Oid function);

/* Fails unless the current role has the privileges of the lookup function's owner. */
extern void definition_require_owner(Oid function);

/* The function, in any language, with this name and the prototype's arguments, or InvalidOid. */
extern Oid prototype_find(Oid schema, const char *name, const Prototype *prototype);

/* A dictionary that is ready for calls. */
typedef struct Opened
{
	Reader *reader;
	TupleDesc key_row; /* from prototype_key_row */
	bool membership;
} Opened;

/* Takes constant time.  Fails if the dictionary disagrees with the declared types. */
extern Opened definition_open(const Definition *definition);

/*
 * Several arguments make one key, a row of the blessed type that this returns.
 * The codec learns its fields, or refuses them.  NULL for one argument.
 */
extern TupleDesc prototype_key_row(const Prototype *prototype, Codec *keys);

static inline Oid
prototype_key_type(const Prototype *prototype)
{
	return prototype->argument_count == 1 ? prototype->arguments[0] : RECORDOID;
}

/* The key for several arguments, none of them null. */
extern Datum key_row_form(TupleDesc key_row, Datum *arguments);

#endif
