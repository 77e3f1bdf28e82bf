/*
 * PostgreSQL as the core's environment.
 */
#ifndef DETMPHF_HOST_H
#define DETMPHF_HOST_H

#include "fmgr.h"

#include "core/base/env.h"
#include "pg/base/compat.h"

/*
 * The core will allocate in the context, answer interrupts, and raise its
 * errors with ereport.  There is no memory limit until the caller sets one.
 */
extern void host_init(dm_env *env, MemoryContext context);

/* Raises the core's error for a damaged value. */
extern _Noreturn void host_damaged(const char *detail);

/* The payload of a varlena that is neither external nor compressed. */
static inline dm_bytes
varlena_bytes(const void *varlena)
{
	return (dm_bytes){(const uint8 *) VARDATA_ANY(varlena), VARSIZE_ANY_EXHDR(varlena)};
}

/* The payload of any varlena, in place if it can be. */
static inline dm_bytes
datum_bytes(Datum datum)
{
	struct varlena *varlena = (struct varlena *) DatumGetPointer(datum);

	if (unlikely(VARATT_IS_EXTERNAL(varlena) || VARATT_IS_COMPRESSED(varlena)))
		varlena = pg_detoast_datum_packed(varlena);
	return varlena_bytes(varlena);
}

static inline Datum
bytes_datum(dm_bytes bytes)
{
	struct varlena *varlena = palloc(VARHDRSZ + bytes.size);

	SET_VARSIZE(varlena, VARHDRSZ + bytes.size);
	memcpy(VARDATA(varlena), bytes.data, bytes.size);
	return PointerGetDatum(varlena);
}

#endif
