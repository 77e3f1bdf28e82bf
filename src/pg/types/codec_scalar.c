/*
 * The leaves of a codec: scalar keys, scalar values, and untyped literals.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_type.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "pg/types/codec.h"
#include "pg/types/key_type.h"
#include "pg/types/datum_bytes.h"
#include "pg/types/payload_type.h"

/* A value in its binary send form, or a literal and the type it is read as. */
typedef struct TypeIO
{
	FmgrInfo in;
	FmgrInfo out;
	Oid io_parameter;
	Codec *typed;
} TypeIO;

/* Claims the shape of a type, in which ANYENUMOID stands for every enum. */
static void
claim_scalar(Codec *codec, Oid type)
{
	if (type == ANYENUMOID || (codec->stand_in && codec->shape->kind == STORED_TYPE_ENUM))
	{
		codec_claim_stored_type(codec, STORED_TYPE_ENUM, NULL, 0);
		return;
	}

	HeapTuple tuple = SearchSysCache1(TYPEOID, ObjectIdGetDatum(type));

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for type %u", type);
	codec_claim_stored_type(codec, STORED_TYPE_SCALAR, NameStr(((Form_pg_type) GETSTRUCT(tuple))->typname),
							0);
	ReleaseSysCache(tuple);
}

static dm_bytes
encode_word_key(Codec *codec, Datum datum)
{
	uint8 *word = palloc(sizeof(uint64));

	dm_store64(word, codec->to_word(datum));
	return (dm_bytes){word, sizeof(uint64)};
}

static dm_bytes
encode_long_key(Codec *codec, Datum datum)
{
	return ((const KeyType *) codec->state)->to_bytes(datum);
}

static Datum
decode_key(Codec *codec, dm_bytes bytes)
{
	if (codec->is_word && bytes.size != sizeof(uint64))
		host_damaged("A part of a stored key has the wrong length.");

	dm_key key = {codec->is_word ? dm_load64(bytes.data) : 0, bytes};

	return ((const KeyType *) codec->state)->from_key(key, codec->type, codec->typmod);
}

static void
init_key(Codec *codec, Oid collation)
{
	const KeyType *row = key_type_find(codec->type);

	if (row == NULL && codec->tree->reading)
		codec_mismatch(codec, format_type_be(codec->type));
	if (row == NULL)
		ereport(
			ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
			errmsg("detmphf does not support keys of type %s", format_type_be(codec->type)),
			errhint(
				"Convert the key to a supported type in which equal keys are spelled alike, for example with lower(key) or key::text."));
	if (row->stored_as == TEXTOID)
		key_check_collation(collation);
	claim_scalar(codec, row->stored_as);
	codec->state = unconstify(KeyType *, row);
	codec->to_word = row->to_word;
	codec->is_word = row->to_word != NULL;
	codec->encode = codec->is_word ? encode_word_key : encode_long_key;
	codec->decode = decode_key;
}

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

static void
init_direct_value(Codec *codec, const PayloadType *row)
{
	const PayloadType *stored = NULL;
	int32 typmod;

	if (codec->tree->reading && codec->shape->kind == STORED_TYPE_SCALAR)
		stored = payload_type_find(stored_type_builtin_type(codec->shape, &typmod));
	if (stored == NULL || stored->converts != row->converts)
		claim_scalar(codec, row->type);
	codec->state = unconstify(PayloadType *, row);
	codec->encode = encode_direct;
	codec->decode =
		stored != NULL && stored->type == BPCHAROID && stored != row ? decode_without_padding : decode_direct;
}

static dm_bytes
encode_binary(Codec *codec, Datum datum)
{
	return binary_from_datum(&((TypeIO *) codec->state)->out, datum);
}

static Datum
decode_binary(Codec *codec, dm_bytes bytes)
{
	TypeIO *io = codec->state;

	return binary_to_datum(&io->in, io->io_parameter, codec->typmod, bytes);
}

static void
find_io_function(Oid type, IOFuncSelector which, FmgrInfo *function, Oid *io_parameter)
{
	int16 length;
	bool by_value;
	char alignment;
	char delimiter;
	Oid oid;

	get_type_io_data(type, which, &length, &by_value, &alignment, &delimiter, io_parameter, &oid);
	if (!OidIsValid(oid) || get_typtype(type) == TYPTYPE_PSEUDO)
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("detmphf does not support values of type %s", format_type_be(type)),
				errdetail("A value needs a type with binary send and receive functions."),
				errhint("Cast the values to text."));
	fmgr_info(oid, function);
}

static void
init_binary_value(Codec *codec)
{
	TypeIO *io = palloc0(sizeof(TypeIO));

	claim_scalar(codec, codec->type);
	find_io_function(codec->type, IOFunc_send, &io->out, &io->io_parameter);
	find_io_function(codec->type, IOFunc_receive, &io->in, &io->io_parameter);
	codec->state = io;
	codec->encode = encode_binary;
	codec->decode = decode_binary;
}

void
codec_init_scalar(Codec *codec, Oid collation)
{
	if (codec->tree->role == CODEC_KEY)
	{
		init_key(codec, collation);
		return;
	}

	const PayloadType *row = payload_type_find(codec->type);

	if (row != NULL)
		init_direct_value(codec, row);
	else
		init_binary_value(codec);
}

static dm_bytes
encode_literal(Codec *codec, Datum datum)
{
	TypeIO *io = codec->state;

	return io->typed->encode(
		io->typed, InputFunctionCall(&io->in, DatumGetCString(datum), io->io_parameter, io->typed->typmod));
}

static Datum
decode_literal(Codec *codec, dm_bytes bytes)
{
	TypeIO *io = codec->state;

	return CStringGetDatum(OutputFunctionCall(&io->out, io->typed->decode(io->typed, bytes)));
}

/* A literal is read as the stored type, and in a build as text. */
void
codec_init_literal(Codec *codec)
{
	TypeIO *io = palloc0(sizeof(TypeIO));
	int32 typmod = -1;
	Oid type = TEXTOID;
	Oid function;
	bool is_varlena;

	if (codec->tree->reading && codec->shape->kind != STORED_TYPE_UNSET)
	{
		type = codec_stand_in(codec, &typmod);
		codec->stand_in = true;
	}
	io->typed = codec_create_part(codec, codec->shape, type, typmod, InvalidOid);
	getTypeInputInfo(type, &function, &io->io_parameter);
	fmgr_info(function, &io->in);
	getTypeOutputInfo(type, &function, &is_varlena);
	fmgr_info(function, &io->out);
	codec->state = io;
	codec->is_word = io->typed->is_word;
	codec->encode = encode_literal;
	codec->decode = decode_literal;
}
