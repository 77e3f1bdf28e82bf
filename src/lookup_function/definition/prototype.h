/*
 * The types that a lookup function takes and returns.
 */
#ifndef DETMPHF_FUNCTION_PROTOTYPE_H
#define DETMPHF_FUNCTION_PROTOTYPE_H

#include "access/htup.h"
#include "access/tupdesc.h"
#include "catalog/pg_type.h"
#include "nodes/pg_list.h"

#include "pg/types/codec.h"

typedef struct Prototype
{
	int32 argument_count;
	Oid arguments[FUNC_MAX_ARGS];
	Oid result;
	bool membership; /* the dictionary is a set */

	/* The OUT parameters, if the result is RECORDOID.  The payload is a row of them. */
	int32 field_count;
	Oid *fields;
	char **field_names;
} Prototype;

/* From a row of pg_proc, but for membership.  Fails if no lookup function could have these types. */
extern void prototype_read(Prototype *prototype, HeapTuple procedure);

extern bool prototype_equal(const Prototype *a, const Prototype *b);

/* The OIDs of the types of the arguments, and then of the result or its OUT parameters. */
extern List *prototype_type_list(const Prototype *prototype);

/* Whether ALTER could change any of its types. */
extern bool prototype_is_alterable(const Prototype *prototype);

/* What follows the name in CREATE FUNCTION: "(text) RETURNS bigint". */
extern char *prototype_declaration(const Prototype *prototype, bool qualified);

/* The function, in any language, with this name and the prototype's arguments, or InvalidOid. */
extern Oid prototype_find(Oid schema, const char *name, const Prototype *prototype);

static inline Oid
prototype_key_type(const Prototype *prototype)
{
	return prototype->argument_count == 1 ? prototype->arguments[0] : RECORDOID;
}

/*
 * Several arguments make one key, a row of the blessed type that this returns.
 * The codec learns its fields, or refuses them.  NULL for one argument.
 */
extern TupleDesc prototype_key_row(const Prototype *prototype, Codec *keys);

/* Likewise for the OUT parameters, and NULL without any.  The codec may be NULL. */
extern TupleDesc prototype_result_row(const Prototype *prototype, Codec *payloads);

/* The key for several arguments, none of them null. */
extern Datum key_row_form(TupleDesc key_row, Datum *arguments);

#endif
