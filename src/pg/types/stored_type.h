/*
 * A shape is a type as a value remembers it: by name and structure, with no
 * OID, so that it means the same in any database.
 */
#ifndef DETMPHF_SHAPE_H
#define DETMPHF_SHAPE_H

#include "core/base/bytes.h"

/* How deep rows and arrays may lie within each other. */
#define SHAPE_MAX_DEPTH 16

/* The letters are part of the format. */
typedef enum ShapeKind
{
	SHAPE_UNSET = 0,
	SHAPE_SCALAR = 'S',
	SHAPE_ENUM = 'E',
	SHAPE_ARRAY = 'A',
	SHAPE_ROW = 'R',
	SHAPE_RECORD = '?' /* an anonymous row, of which none has been seen */
} ShapeKind;

typedef struct Shape
{
	ShapeKind kind;
	const char *name; /* a scalar's name in pg_type */
	int32 part_count; /* an array's element, or a row's fields */
	struct Shape *parts;
} Shape;

extern dm_bytes shape_to_bytes(const Shape *shape);

/* From bytes that may be crafted. */
extern Shape *shape_from_bytes(dm_bytes bytes);

/*
 * Fills in what the shape leaves open from another, whose parts it then
 * shares.  Returns false if the two disagree.
 */
extern bool shape_merge(Shape *shape, const Shape *other);

/* For people: "bigint", "text[]", "record(bigint, enum)". */
extern char *shape_describe(const Shape *shape);

/* A built-in type of this shape, with text for an enum, or InvalidOid. */
extern Oid shape_builtin_type(const Shape *shape, int32 *typmod);

#endif
