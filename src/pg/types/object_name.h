/*
 * Datums of regclass, regconfig and their kin, as the names of their objects.
 * An OID means nothing in the database that a dump is restored into.
 */
#ifndef DETMPHF_OBJECT_NAME_H
#define DETMPHF_OBJECT_NAME_H

#include "utils/snapshot.h"

#include "core/base/bytes.h"

extern bool object_name_is_for_type(Oid type);

/*
 * The schema of an object, which for a schema is itself.  False if the object is
 * gone, or is a role, or if no such type can name objects of its class.
 */
extern bool object_name_schema(Oid class, Oid object, Oid *schema);

/* Hears of each object that a name is made of, before that part of the name is read. */
typedef struct ObjectVisitor
{
	void (*visit)(Oid class, Oid object, void *argument);
	void *argument;
} ObjectVisitor;

/*
 * The bytes that a value holds for this object.  An OID that names no object is
 * kept as a number.  The visitor may be NULL.
 */
extern dm_bytes object_name_from_oid(Oid type, Oid object, const ObjectVisitor *visitor);

/*
 * The object that has this name under the snapshot, or now if that is NULL.  False
 * if none has.  Neither the search_path nor privileges matter.  The bytes may be crafted.
 */
extern bool object_name_find(Oid type, dm_bytes name, Snapshot snapshot, Oid *object);

/* The same, for a lookup's result: it is an error if no object has the name. */
extern Oid object_name_resolve(Oid type, dm_bytes name);

/* For people: "public.orders", "public.f(pg_catalog.int4)". */
extern char *object_name_describe(dm_bytes name);

#endif
