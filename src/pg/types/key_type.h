/*
 * The scalar types that can be keys.  Each turns a datum into a word or into
 * bytes that are equal exactly when PostgreSQL's = holds.
 */
#ifndef DETMPHF_KEY_TYPE_H
#define DETMPHF_KEY_TYPE_H

#include "core/keys/key.h"

typedef struct KeyType
{
	Oid type;	   /* ANYENUMOID for every enum */
	Oid stored_as; /* types that agree in this are interchangeable */

	/* Exactly one is set.  The bytes lie in the datum or are palloc'd. */
	uint64 (*to_word)(Datum datum);
	dm_bytes (*to_bytes)(Datum datum);

	/*
	 * For a key that never leaves this database, as in an index: text is not
	 * converted to UTF-8, and an enum is its OID.  At most one is set, and it
	 * then takes the place of both of the above.
	 */
	uint64 (*to_local_word)(Datum datum);
	dm_bytes (*to_local_bytes)(Datum datum);

	/* Back to a datum of the given type, from a key that may be crafted. */
	Datum (*from_key)(dm_key key, Oid type, int32 typmod);
} KeyType;

/* The row for a type, looking through domains, or NULL. */
extern const KeyType *key_type_find(Oid type);

/* What to use in place of a type that has no row: a sentence or two, for errhint. */
extern const char *key_type_hint(Oid type);

/* Refuses a nondeterministic collation, with a hint. */
extern void key_check_collation(Oid collation);

#endif
