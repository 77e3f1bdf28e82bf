/*
 * The scalar types whose payloads a dictionary stores directly.
 */
#ifndef DETMPHF_PAYLOAD_TYPE_H
#define DETMPHF_PAYLOAD_TYPE_H

#include "core/base/bytes.h"

typedef struct PayloadType
{
	Oid type;	  /* ANYENUMOID for every enum */
	Oid converts; /* types that agree in this can be read as each other */

	/* The bytes lie in the datum or are palloc'd. */
	dm_bytes (*to_bytes)(Datum datum);

	/* From bytes that may be crafted. */
	Datum (*from_bytes)(dm_bytes bytes, Oid type, int32 typmod);
} PayloadType;

/* The row for a type that is not a domain, or NULL. */
extern const PayloadType *payload_type_find(Oid type);

#endif
