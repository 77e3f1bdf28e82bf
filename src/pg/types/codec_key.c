/*
 * The codecs of scalar keys.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "mb/pg_wchar.h"
#include "utils/builtins.h"

#include "pg/types/codec.h"
#include "pg/types/datum_bytes.h"
#include "pg/types/key_type.h"

/* No UTF-8 has this byte, so no stored text does. */
#define NOT_UTF8 0xFF

static dm_bytes
word_bytes(uint64 word)
{
	uint8 *bytes = palloc(sizeof(word));

	dm_store64(bytes, word);
	return (dm_bytes){bytes, sizeof(word)};
}

static dm_bytes
encode_word(Codec *codec, Datum datum)
{
	return word_bytes(codec->to_word(datum));
}

static dm_bytes
encode_long(Codec *codec, Datum datum)
{
	return ((const KeyType *) codec->state)->to_bytes(datum);
}

/* Text that a build would refuse is in no value, so a lookup gives it bytes that no key has. */
static dm_bytes
encode_text_to_look_up(Codec *codec, Datum datum)
{
	const KeyType *row = codec->state;
	dm_bytes text = row->stored_as == ANYENUMOID ? enum_label(datum) : row->to_local_bytes(datum);
	dm_bytes utf8;

	if (utf8_try_from_server(text, codec->tree->lossy_text, &utf8))
		return utf8;

	uint8 *absent = palloc(1 + text.size);

	absent[0] = NOT_UTF8;
	memcpy(absent + 1, text.data, text.size);
	return (dm_bytes){absent, 1 + text.size};
}

static Datum
decode(Codec *codec, dm_bytes bytes)
{
	if (codec->is_word && bytes.size != sizeof(uint64))
		host_damaged("A part of a stored key has the wrong length.");

	dm_key key = {codec->is_word ? dm_load64(bytes.data) : 0, bytes};

	return ((const KeyType *) codec->state)->from_key(key, codec->type, codec->typmod);
}

static int64
integer_of(const Codec *codec, Datum datum)
{
	return (int64) ((const KeyType *) codec->state)->to_word(datum);
}

/* The bytes that the equal numeric has as a key. */
static dm_bytes
encode_integer_as_numeric(Codec *codec, Datum datum)
{
	char *digits = palloc(MAXINT8LEN + 1);

	return (dm_bytes){(const uint8 *) digits, pg_lltoa(integer_of(codec, datum), digits)};
}

/* Beyond 2^53 this rounds, as = does. */
static dm_bytes
encode_integer_as_float(Codec *codec, Datum datum)
{
	return word_bytes(float8_bits((float8) integer_of(codec, datum)));
}

static Datum
refuse_to_decode(Codec *codec, dm_bytes bytes)
{
	codec_mismatch(codec, format_type_be(codec->type));
}

/* An integer can be looked up among numeric or floating-point keys, but they cannot be listed as integers. */
static bool
init_widened_integer(Codec *codec)
{
	bool as_float = stored_type_is_scalar(codec->stored, "float8");

	if (!as_float && !stored_type_is_scalar(codec->stored, "numeric"))
		return false;
	codec->is_word = as_float;
	codec->encode = as_float ? encode_integer_as_float : encode_integer_as_numeric;
	codec->decode = refuse_to_decode;
	return true;
}

void
codec_init_key(Codec *codec, Oid collation)
{
	const KeyType *row = key_type_find(codec->type);
	bool reading = codec->tree->reading;

	if (row == NULL && reading)
		codec_mismatch(codec, format_type_be(codec->type));
	if (row == NULL)
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("detmphf does not support keys of type %s", format_type_be(codec->type)),
				errhint("%s", key_type_hint(codec->type)));
	if (row->stored_as == TEXTOID)
		key_check_collation(collation);
	codec->state = unconstify(KeyType *, row);
	if (reading && row->stored_as == INT8OID && init_widened_integer(codec))
		return;

	bool is_text = row->stored_as == TEXTOID || row->stored_as == ANYENUMOID;

	codec_claim_scalar(codec, STORED_TYPE_SCALAR, row->stored_as);
	codec->to_word = row->to_word;
	codec->is_word = row->to_word != NULL;
	codec->decode = decode;
	if (reading && is_text && GetDatabaseEncoding() != PG_UTF8)
		codec->encode = encode_text_to_look_up;
	else
		codec->encode = codec->is_word ? encode_word : encode_long;
}
