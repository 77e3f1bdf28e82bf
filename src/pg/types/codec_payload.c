/*
 * The codecs of scalar payloads.  A type is stored directly, as the name of an
 * object, or in its binary send form.
 */
#include "postgres.h"

#include "catalog/pg_type.h"

#include "pg/types/codec.h"
#include "pg/types/datum_bytes.h"
#include "pg/types/object_name.h"
#include "pg/types/payload_type.h"
#include "pg/types/send_form.h"

static dm_bytes
encode_direct(Codec *codec, Datum datum)
{
	return ((const PayloadType *) codec->state)->to_bytes(datum);
}

static Datum
decode_direct(Codec *codec, dm_bytes bytes)
{
	return ((const PayloadType *) codec->state)->from_bytes(bytes, codec->type, codec->typmod);
}

/* As the cast from char(n) to another text type does. */
static Datum
decode_without_padding(Codec *codec, dm_bytes bytes)
{
	return decode_direct(codec, without_trailing_blanks(bytes));
}

/* A reader may ask for another type than the stored one, if the two convert into each other. */
static void
init_direct(Codec *codec, const PayloadType *row)
{
	const PayloadType *stored = NULL;
	int32 typmod;

	if (codec->tree->reading && codec->stored->kind == STORED_TYPE_SCALAR)
		stored = payload_type_find(stored_type_builtin_type(codec->stored, &typmod));
	if (stored == NULL || stored->converts != row->converts)
		codec_claim_scalar(codec, STORED_TYPE_SCALAR, row->type);
	codec->state = unconstify(PayloadType *, row);
	codec->encode = encode_direct;
	codec->decode =
		stored != NULL && stored->type == BPCHAROID && stored != row ? decode_without_padding : decode_direct;
}

static dm_bytes
encode_object(Codec *codec, Datum datum)
{
	return object_name_from_oid(codec->type, DatumGetObjectId(datum), codec->tree->object_visitor);
}

static Datum
decode_object(Codec *codec, dm_bytes bytes)
{
	return ObjectIdGetDatum(object_name_resolve(codec->type, bytes));
}

static void
init_object(Codec *codec)
{
	codec_claim_scalar(codec, STORED_TYPE_OBJECT, codec->type);
	codec->encode = encode_object;
	codec->decode = decode_object;
}

static dm_bytes
encode_sent(Codec *codec, Datum datum)
{
	return send_form_encode(codec->state, datum);
}

static Datum
decode_sent(Codec *codec, dm_bytes bytes)
{
	return send_form_decode(codec->state, bytes, codec->typmod);
}

static void
init_sent(Codec *codec)
{
	codec_claim_scalar(codec, STORED_TYPE_SCALAR, codec->type);
	codec->state = palloc(sizeof(SendForm));
	send_form_init(codec->state, codec->type);
	codec->encode = encode_sent;
	codec->decode = decode_sent;
}

void
codec_init_payload(Codec *codec)
{
	const PayloadType *row = payload_type_find(codec->type);

	/* Version 0.1.0 stored a regclass and its kin as scalars, in their send form: the OID. */
	if (row != NULL)
		init_direct(codec, row);
	else if (object_name_is_for_type(codec->type) && codec->stored->kind != STORED_TYPE_SCALAR)
		init_object(codec);
	else
		init_sent(codec);
}
