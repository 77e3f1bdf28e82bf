/*
 * A stretch of free memory, and copying datums into it.
 */
#ifndef DETMPHF_JOIN_SPACE_H
#define DETMPHF_JOIN_SPACE_H

#include "access/detoast.h"

#include "pg/base/compat.h"

#define CACHE_LINE 64

/* It is given out from its end. */
typedef struct Space
{
	char *begin;
	char *end;
} Space;

static inline Size
space_left(const Space *space)
{
	return (Size) (space->end - space->begin);
}

/* NULL if there is no room. */
static inline char *
space_take(Space *space, Size size)
{
	size = MAXALIGN(size);
	if (unlikely(size > space_left(space)))
		return NULL;
	space->end -= size;
	return space->end;
}

/*
 * The bytes to copy, for a datum that is passed by reference.  One that points to
 * other memory is replaced by a flat one, in the current memory context.  A value in a
 * TOAST table stays there, under the query's snapshot.
 */
static inline Size
datum_copy_size(Datum *datum, int16 length)
{
	const char *bytes = DatumGetPointer(*datum);

	if (length != -1)
		return length > 0 ? (Size) length : strlen(bytes) + 1;
	if (unlikely(VARATT_IS_EXTERNAL(bytes) && !VARATT_IS_EXTERNAL_ONDISK(bytes)))
	{
		bytes = (char *) detoast_external_attr((struct varlena *) bytes);
		*datum = PointerGetDatum(bytes);
	}
	return VARSIZE_ANY(bytes);
}

static inline Datum
datum_copy_to(char *to, Datum datum, Size size)
{
	return PointerGetDatum(memcpy(to, DatumGetPointer(datum), size));
}

#endif
