/*
 * A stored type is a type as a value remembers it: by name and structure, with
 * no OID, so that it means the same in any database.
 */
#ifndef DETMPHF_STORED_TYPE_H
#define DETMPHF_STORED_TYPE_H

#include "core/base/bytes.h"

/* How deep rows and arrays may lie within each other. */
#define STORED_TYPE_MAX_DEPTH 16

/* The most that a value has room for.  Every part of a type takes a byte or more. */
#define STORED_TYPE_MAX_BYTES PG_UINT16_MAX

/* The letters are part of the format. */
typedef enum StoredTypeKind
{
	STORED_TYPE_UNSET = 0,
	STORED_TYPE_SCALAR = 'S',
	STORED_TYPE_OBJECT = 'N', /* a regclass or its kin, held as the object's name */
	STORED_TYPE_ENUM = 'E',
	STORED_TYPE_ARRAY = 'A',
	STORED_TYPE_ROW = 'R',
	STORED_TYPE_RECORD = '?' /* an anonymous row, of which none has been seen */
} StoredTypeKind;

typedef struct StoredType
{
	StoredTypeKind kind;
	const char *name; /* in pg_type, of a scalar's or an object's type */
	int32 part_count; /* an array's element, or a row's fields */
	struct StoredType *parts;
} StoredType;

extern dm_bytes stored_type_to_bytes(const StoredType *stored);

/* The error for a type that is found to need more than STORED_TYPE_MAX_BYTES. */
extern _Noreturn void stored_type_refuse_size(void);

/* From bytes that may be crafted. */
extern StoredType *stored_type_from_bytes(dm_bytes bytes);

/*
 * Fills in what the stored type leaves open from another, whose parts it then
 * shares.  Returns false if the two disagree.
 */
extern bool stored_type_merge(StoredType *stored, const StoredType *other);

/* Whether it is the scalar that has this name in pg_type. */
static inline bool
stored_type_is_scalar(const StoredType *stored, const char *name)
{
	return stored->kind == STORED_TYPE_SCALAR && strcmp(stored->name, name) == 0;
}

/*
 * The element type of an array, or InvalidOid.  Not of int2vector or oidvector,
 * which only look like arrays.
 */
extern Oid true_element_type(Oid type);

/* For people: "bigint", "text[]", "record(bigint, enum)". */
extern char *stored_type_describe(const StoredType *stored);

/* A built-in type that would be stored so, with text for an enum, or InvalidOid. */
extern Oid stored_type_builtin_type(const StoredType *stored, int32 *typmod);

#endif
