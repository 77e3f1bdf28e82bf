/*
 * A datum in its type's binary send form, with any text in it as UTF-8.
 */
#ifndef DETMPHF_SEND_FORM_H
#define DETMPHF_SEND_FORM_H

#include "fmgr.h"

#include "core/base/bytes.h"

typedef struct SendForm
{
	Oid type;
	Oid io_parameter;
	FmgrInfo send;
	FmgrInfo receive;
} SendForm;

/* Refuses a type that has no such form.  The form lives in the current memory context. */
extern void send_form_init(SendForm *form, Oid type);

/* Refuses a datum that the bytes would not give back. */
extern dm_bytes send_form_encode(SendForm *form, Datum datum);

/* From bytes that may be crafted. */
extern Datum send_form_decode(SendForm *form, dm_bytes bytes, int32 typmod);

#endif
