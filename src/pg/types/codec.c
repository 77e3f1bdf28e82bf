/*
 * Builds the tree of codecs for a type, and matches it against a stored type.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_type.h"
#include "mb/pg_wchar.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "pg/types/codec.h"
#include "pg/types/key_type.h"

void
codec_check_depth(int32 depth)
{
	if (depth > STORED_TYPE_MAX_DEPTH)
		ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
				errmsg("rows and arrays are nested too deeply for detmphf"),
				errdetail("The limit is %d levels.", STORED_TYPE_MAX_DEPTH));
}

/* Completes a codec for the type's base type, with all its parts.  Refuses one that is nested too deeply. */
static Codec *
create_node(Codec start, Oid type, Oid collation)
{
	codec_check_depth(start.depth);

	CHECK_FOR_INTERRUPTS();

	Codec *codec = palloc(sizeof(Codec));

	*codec = start;
	codec->context = CurrentMemoryContext;
	codec->type = getBaseTypeAndTypmod(type, &codec->typmod);
	codec->domain = codec->type != type ? type : InvalidOid;

	Oid element_type = true_element_type(codec->type);

	if (codec_type_is_untyped(codec->type))
		codec_init_untyped(codec);
	else if (OidIsValid(element_type))
		codec_init_array(codec, element_type, collation);
	else if (type_is_rowtype(codec->type))
		codec_init_row(codec);
	else if (codec->tree->role == CODEC_KEY)
		codec_init_key(codec, collation);
	else
		codec_init_payload(codec);
	return codec;
}

Codec *
codec_create(CodecRole role, Oid type, Oid collation, StoredType *stored)
{
	CodecTree *tree = palloc(sizeof(CodecTree));

	*tree = (CodecTree){.role = role,
						.reading = stored != NULL,
						.stored = stored ? stored : palloc0(sizeof(StoredType)),
						.context = CurrentMemoryContext};
	return create_node((Codec){.tree = tree, .stored = tree->stored, .typmod = -1}, type, collation);
}

Codec *
codec_create_part(const Codec *parent, StoredType *stored, Oid type, int32 typmod, Oid collation)
{
	int32 depth = parent->depth + (stored != parent->stored);

	return create_node((Codec){.tree = parent->tree,
							   .stored = stored,
							   .depth = depth,
							   .stand_in = parent->stand_in,
							   .typmod = typmod},
					   type, collation);
}

static const char *
mismatch_hint(const Codec *codec)
{
	if (codec->tree->role == CODEC_PAYLOAD)
		return "Pass a fallback of the stored type, which may be a NULL cast to it.";

	/* A bare cast of a type that no build takes, such as citext, could miss keys that = finds. */
	if (!type_is_rowtype(codec->type) && !type_is_array(codec->type) && !codec_type_is_untyped(codec->type) &&
		key_type_find(codec->type) == NULL)
		return "Convert the key with the same expression that the build used.";
	return "Cast the key to the stored type.";
}

void
codec_mismatch(const Codec *codec, const char *given)
{
	const char *role = codec->tree->role == CODEC_KEY ? "key" : "value";
	const char *expected = stored_type_describe(codec->stored);

	if (!codec->tree->reading)
		ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
				errmsg("%ss have different types, %s and %s", role, expected, given),
				errhint("Cast them all to one type."));
	ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
			errmsg("type %s does not match the stored %s type %s", given, role, expected),
			codec->depth > 0
				? errdetail("The whole %s has type %s.", role, stored_type_describe(codec->tree->stored))
				: 0,
			errhint("%s", mismatch_hint(codec)));
}

/*
 * A few row types within each other can have billions of fields, so the tree
 * must stop growing at the limit.
 */
static void
count_claim(const Codec *codec, const StoredType *claim)
{
	CodecTree *tree = codec->tree;

	tree->claimed_bytes += (codec->stored->kind == STORED_TYPE_UNSET) + (claim->kind == STORED_TYPE_ROW);
	if (claim->name != NULL)
		tree->claimed_bytes += 1 + pg_mbstrlen(claim->name);
	if (tree->claimed_bytes > STORED_TYPE_MAX_BYTES)
		stored_type_refuse_size();
}

void
codec_claim_stored_type(Codec *codec, StoredTypeKind kind, const char *name, int32 part_count)
{
	MemoryContext caller = MemoryContextSwitchTo(codec->tree->context);
	StoredType *stored = codec->stored;
	StoredType claim = {kind, name, part_count, NULL};

	/* Only a claim that may be kept needs memory that lasts. */
	if (stored->kind == STORED_TYPE_UNSET || stored->kind == STORED_TYPE_RECORD)
		count_claim(codec, &claim);
	else
		MemoryContextSwitchTo(caller);
	if (name != NULL)
		claim.name = pstrdup(name);
	if (part_count > 0)
		claim.parts = palloc0(part_count * sizeof(StoredType));
	MemoryContextSwitchTo(caller);

	if (stored_type_merge(stored, &claim))
		return;
	if (kind == STORED_TYPE_ROW)
		codec_mismatch(codec, psprintf("%s (with %d field%s)", format_type_be(codec->type), part_count,
									   part_count == 1 ? "" : "s"));
	codec_mismatch(codec, format_type_be(codec->type));
}

void
codec_claim_scalar(Codec *codec, StoredTypeKind kind, Oid type)
{
	if (type == ANYENUMOID || (codec->stand_in && codec->stored->kind == STORED_TYPE_ENUM))
	{
		codec_claim_stored_type(codec, STORED_TYPE_ENUM, NULL, 0);
		return;
	}

	HeapTuple tuple = SearchSysCache1(TYPEOID, ObjectIdGetDatum(type));

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for type %u", type);
	codec_claim_stored_type(codec, kind, NameStr(((Form_pg_type) GETSTRUCT(tuple))->typname), 0);
	ReleaseSysCache(tuple);
}

void
codec_merge_stored_type(Codec *codec, dm_bytes stored)
{
	MemoryContext caller = MemoryContextSwitchTo(codec->tree->context);
	StoredType *other = stored_type_from_bytes(stored);

	MemoryContextSwitchTo(caller);
	if (!stored_type_merge(codec->stored, other))
		codec_mismatch(codec, stored_type_describe(other));
}

Oid
codec_stand_in(const Codec *codec, int32 *typmod)
{
	Oid type = stored_type_builtin_type(codec->stored, typmod);

	if (!OidIsValid(type))
		ereport(ERROR, errcode(ERRCODE_INDETERMINATE_DATATYPE),
				errmsg("stored type %s is not built in", stored_type_describe(codec->stored)),
				errhint("Cast the argument to a named type of that structure."));
	return type;
}

void
codec_check_domain(Codec *codec, Datum datum, bool is_null)
{
	domain_check(datum, is_null, codec->domain, &codec->domain_state, codec->context);
}

Datum
codec_decode_key(Codec *codec, dm_key key)
{
	uint8 word[sizeof(uint64)];

	dm_store64(word, key.word);
	return codec_decode(codec, codec->is_word ? (dm_bytes){word, sizeof(word)} : key.bytes);
}
