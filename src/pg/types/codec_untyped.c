/*
 * The codec of an argument that has no type: a quoted literal, or a parameter
 * whose type the driver left open.  It is read as the stored type, and in a
 * build as text.
 *
 * Such an argument comes as "unknown", or as the extension's detmphf_untyped.
 * install/25-untyped-keys.sql says why there are two.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/transam.h"
#include "catalog/pg_type.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "pg/types/codec.h"

typedef struct UntypedState
{
	Codec *typed;
	FmgrInfo in;
	FmgrInfo out;
	Oid io_parameter;
} UntypedState;

/* The name is enough in any schema, because only a superuser can make a base type. */
bool
codec_type_is_untyped(Oid type)
{
	if (type < FirstNormalObjectId)
		return type == UNKNOWNOID;

	HeapTuple tuple = SearchSysCache1(TYPEOID, ObjectIdGetDatum(type));

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for type %u", type);

	Form_pg_type form = (Form_pg_type) GETSTRUCT(tuple);
	bool is_untyped = form->typtype == TYPTYPE_BASE && !OidIsValid(form->typelem) && form->typlen == -1 &&
					  strcmp(NameStr(form->typname), "detmphf_untyped") == 0;

	ReleaseSysCache(tuple);
	return is_untyped;
}

/* Reads the text with the typed codec's input function, under the session's settings. */
static dm_bytes
encode(Codec *codec, Datum datum)
{
	UntypedState *state = codec->state;
	char *string = codec->type == UNKNOWNOID ? DatumGetCString(datum) : TextDatumGetCString(datum);

	return state->typed->encode(
		state->typed, InputFunctionCall(&state->in, string, state->io_parameter, state->typed->typmod));
}

static Datum
decode(Codec *codec, dm_bytes bytes)
{
	UntypedState *state = codec->state;
	char *string = OutputFunctionCall(&state->out, state->typed->decode(state->typed, bytes));

	return codec->type == UNKNOWNOID ? CStringGetDatum(string) : CStringGetTextDatum(string);
}

void
codec_init_untyped(Codec *codec)
{
	UntypedState *state = palloc0(sizeof(UntypedState));
	int32 typmod = -1;
	Oid type = TEXTOID;
	Oid function;
	bool is_varlena;

	if (codec->tree->reading && codec->stored->kind != STORED_TYPE_UNSET)
	{
		type = codec_stand_in(codec, &typmod);
		codec->stand_in = true;
	}
	state->typed = codec_create_part(codec, codec->stored, type, typmod, InvalidOid);
	getTypeInputInfo(type, &function, &state->io_parameter);
	fmgr_info(function, &state->in);
	getTypeOutputInfo(type, &function, &is_varlena);
	fmgr_info(function, &state->out);
	codec->state = state;
	codec->is_word = state->typed->is_word;
	codec->encode = encode;
	codec->decode = decode;
}
