/*
 * Opens a value for keys and results of given SQL types.
 */
#include "postgres.h"

#include "pg/base/host.h"
#include "pg/value/reader.h"

static _Noreturn void
wrong_kind(const Reader *reader, const char *needed, const char *hint)
{
	ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
			errmsg("detmphf value is a %s, not a %s", dm_kind_name(reader->value.kind), needed),
			errhint("%s", hint));
}

void
reader_require_keys(const Reader *reader)
{
	if (!dm_kind_has_records(reader->value.kind))
		wrong_kind(reader, "set or dictionary",
				   "It holds no keys. Build a set with detmphf_set_build or detmphf_set_agg.");
}

Reader *
reader_open(dm_bytes bytes, bool checksum, Oid key_type, Oid key_collation, Oid payload_type)
{
	Reader *reader = palloc0(sizeof(Reader));

	host_init(&reader->env, CurrentMemoryContext);
	dm_value_open(&reader->env, &reader->value, bytes, checksum);
	if (OidIsValid(payload_type) && reader->value.kind != DM_KIND_DICTIONARY)
		wrong_kind(reader, "dictionary",
				   "It holds no values. Build a dictionary with detmphf_dict_build or detmphf_dict_agg.");
	if (OidIsValid(key_type))
	{
		reader->keys =
			codec_create(CODEC_KEY, key_type, key_collation, stored_type_from_bytes(reader->value.key_type));
		if (reader->keys->is_word != (reader->value.signature.method == DM_SIGNATURE_NONE))
			host_damaged("Its signature does not suit its key type.");

		/* A function or a spread may give a foreign key any slot, so it keeps the one that 0.1.0 gave. */
		reader->keys->tree->lossy_text = !dm_kind_has_records(reader->value.kind);
	}
	if (OidIsValid(payload_type))
		reader->payloads = codec_create(CODEC_PAYLOAD, payload_type, InvalidOid,
										stored_type_from_bytes(reader->value.payload_type));
	return reader;
}
