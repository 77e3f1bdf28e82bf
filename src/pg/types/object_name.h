/*
 * Datums of regclass, regconfig and their kin, as the names of their objects.
 * An OID means nothing in the database that a dump is restored into.
 */
#ifndef DETMPHF_OBJECT_NAME_H
#define DETMPHF_OBJECT_NAME_H

#include "core/base/bytes.h"

extern bool object_name_is_for_type(Oid type);

/* The bytes that a value holds for this object.  An OID that names no object is kept as a number. */
extern dm_bytes object_name_from_oid(Oid type, Oid object);

/* Whether the bytes are such a number. */
extern bool object_name_is_number(dm_bytes name);

/*
 * The object that has this name now, or false.  Neither the search_path nor
 * privileges matter.  The bytes may be crafted.
 */
extern bool object_name_find(Oid type, dm_bytes name, Oid *object);

/* The same, for a lookup's result: it is an error if no object has the name. */
extern Oid object_name_resolve(Oid type, dm_bytes name);

/* For people: "public.orders", "public.f(pg_catalog.int4)". */
extern char *object_name_describe(dm_bytes name);

#endif
