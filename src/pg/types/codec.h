/*
 * A codec turns datums of one SQL type into keys or payloads, and back.
 * It is a tree that follows the type's rows and arrays down to scalars.
 */
#ifndef DETMPHF_CODEC_H
#define DETMPHF_CODEC_H

#include "core/keys/key.h"
#include "pg/types/stored_type.h"

typedef enum CodecRole
{
	CODEC_KEY,	  /* equal datums give equal bytes */
	CODEC_PAYLOAD /* the bytes give the same datum back */
} CodecRole;

/* What all the nodes of a tree share. */
typedef struct CodecTree
{
	CodecRole role;
	bool reading;	 /* whether the stored type comes from a value */
	bool lossy_text; /* whether a key is looked up by its UTF-8 even if another text has the same */
	StoredType *stored;
	size_t
		claimed_bytes; /* the least that the parts which the tree added to the stored type take in a value */
	MemoryContext context;
	const struct ObjectVisitor *object_visitor; /* for each regclass or kin that is encoded, or NULL */
} CodecTree;

typedef struct Codec Codec;

struct Codec
{
	uint64 (*to_word)(Datum datum); /* a shortcut past encode, or NULL */
	dm_bytes (*encode)(Codec *codec, Datum datum);
	Datum (*decode)(Codec *codec, dm_bytes bytes);
	bool is_word; /* a key whose encoding is its word, little-endian */

	CodecTree *tree;
	StoredType *stored;
	int32 depth;
	bool stand_in; /* its type was derived from the stored type, not given */
	Oid type;	   /* under any domains */
	int32 typmod;
	Oid domain; /* or InvalidOid */
	void *domain_state;
	MemoryContext context;
	void *state; /* the node's own */
};

/*
 * Lives in the current memory context.  Given a value's stored type, it refuses
 * a type that does not fit.  Given NULL, it makes a stored type of its own,
 * which for anonymous rows is complete only once they have been encoded.
 */
extern Codec *codec_create(CodecRole role, Oid type, Oid collation, StoredType *stored);

/* Fails if no value can hold a type that lies within so many rows and arrays. */
extern void codec_check_depth(int32 depth);

/* These may leak into the current memory context. */
static inline dm_key
codec_key(Codec *codec, Datum datum)
{
	if (codec->to_word != NULL)
		return (dm_key){.word = codec->to_word(datum)};

	dm_bytes bytes = codec->encode(codec, datum);

	return (dm_key){codec->is_word ? dm_load64(bytes.data) : 0, bytes};
}

extern void codec_check_domain(Codec *codec, Datum datum, bool is_null);

/* Bytes without data are a null. */
static inline Datum
codec_decode(Codec *codec, dm_bytes bytes)
{
	Datum datum = bytes.data ? codec->decode(codec, bytes) : (Datum) 0;

	if (unlikely(OidIsValid(codec->domain)))
		codec_check_domain(codec, datum, bytes.data == NULL);
	return datum;
}

extern Datum codec_decode_key(Codec *codec, dm_key key);

/* Takes over what another codec of the same type has learned of the stored type. */
extern void codec_merge_stored_type(Codec *codec, dm_bytes stored);

/* The rest is for the kinds of node. */

extern Codec *codec_create_part(const Codec *parent, StoredType *stored, Oid type, int32 typmod,
								Oid collation);

/* Makes the node's stored type one of this kind, or raises a mismatch. */
extern void codec_claim_stored_type(Codec *codec, StoredTypeKind kind, const char *name, int32 part_count);

/* The same for a scalar or an object of this type.  ANYENUMOID stands for every enum. */
extern void codec_claim_scalar(Codec *codec, StoredTypeKind kind, Oid type);
extern _Noreturn void codec_mismatch(const Codec *codec, const char *given);

/* The built-in type that stands in for the node's stored type, or an error. */
extern Oid codec_stand_in(const Codec *codec, int32 *typmod);

extern bool codec_type_is_untyped(Oid type);
extern void codec_init_untyped(Codec *codec);
extern void codec_init_key(Codec *codec, Oid collation);
extern void codec_init_payload(Codec *codec);
extern void codec_init_array(Codec *codec, Oid element_type, Oid collation);
extern void codec_init_row(Codec *codec);

#endif
