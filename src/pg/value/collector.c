/*
 * Collects datums and builds a value from them.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "mb/pg_wchar.h"
#include "miscadmin.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "pg/value/collector.h"
#include "pg/base/host.h"
#include "pg/base/settings.h"

/* How much of a key or payload an error shows. */
#define MAX_SHOWN_BYTES 200

#define ELEMENTS_BETWEEN_RESETS 64
#define COPY_STEP_BYTES ((size_t) 16 << 20)

void
collector_parse_options(dm_env *env, dm_options *parsed, dm_kind kind, uint64 bins, const text *options)
{
	dm_bytes bytes = options ? varlena_bytes(options) : (dm_bytes){(const uint8 *) "", 0};

	dm_options_parse(env, parsed, kind, bins, (const char *) bytes.data, bytes.size);
}

Collector *
collector_create_with_codecs(dm_kind kind, const text *options, uint64 bins, Codec *keys, Codec *payloads)
{
	Collector *collector = palloc0(sizeof(Collector));

	host_init(&collector->env, CurrentMemoryContext);
	collector->env.memory_limit = (uint64) setting_build_memory_limit * 1024;
	collector_parse_options(&collector->env, &collector->options, kind, bins, options);
	collector->keys = keys;
	collector->payloads = payloads;
	dm_key_list_init(&collector->list, &collector->env, !keys->is_word, payloads != NULL);
	return collector;
}

Collector *
collector_create(dm_kind kind, const text *options, uint64 bins, Oid key_type, Oid key_collation,
				 Oid payload_type)
{
	Codec *keys = codec_create(CODEC_KEY, key_type, key_collation, NULL);
	Codec *payloads =
		kind == DM_KIND_DICTIONARY ? codec_create(CODEC_PAYLOAD, payload_type, InvalidOid, NULL) : NULL;

	return collector_create_with_codecs(kind, options, bins, keys, payloads);
}

void
collector_add(Collector *collector, Datum key, Datum payload, bool payload_is_null)
{
	Codec *payloads = collector->payloads;

	if (payloads == NULL && collector->keys->to_word != NULL)
		dm_key_list_add_word(&collector->list, collector->keys->to_word(key));
	else
		dm_key_list_add(&collector->list, codec_key(collector->keys, key),
						payloads && !payload_is_null ? payloads->encode(payloads, payload) : DM_NULL_PAYLOAD);
}

void
collector_add_arrays(Collector *collector, ArrayType *keys, ArrayType *payloads)
{
	int32 count = ArrayGetNItems(ARR_NDIM(keys), ARR_DIMS(keys));
	int32 payload_count = payloads ? ArrayGetNItems(ARR_NDIM(payloads), ARR_DIMS(payloads)) : count;

	if (count != payload_count)
		ereport(ERROR, errcode(ERRCODE_ARRAY_SUBSCRIPT_ERROR),
				errmsg("arrays of keys and values have different lengths"),
				errdetail("The number of keys is %d, and the number of values is %d.", count, payload_count));
	dm_key_list_reserve(&collector->list, count);

	ArrayIterator key_iterator = array_create_iterator(keys, 0, NULL);
	ArrayIterator payload_iterator = payloads ? array_create_iterator(payloads, 0, NULL) : NULL;
	MemoryContext scratch =
		AllocSetContextCreate(CurrentMemoryContext, "detmphf elements", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(scratch);
	Datum key;
	bool key_is_null;

	for (int32 i = 1; array_iterate(key_iterator, &key, &key_is_null); i++)
	{
		Datum payload = 0;
		bool payload_is_null = true;

		if (payload_iterator != NULL)
			(void) array_iterate(payload_iterator, &payload, &payload_is_null);
		if (!key_is_null)
			collector_add(collector, key, payload, payload_is_null);
		if (i % ELEMENTS_BETWEEN_RESETS == 0)
			MemoryContextReset(scratch);
		CHECK_FOR_INTERRUPTS();
	}
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(scratch);
}

/* The datum's text for an error message, cut short between characters. */
static char *
show_datum(const Codec *codec, Datum datum)
{
	Oid output;
	bool is_varlena;

	getTypeOutputInfo(codec->type, &output, &is_varlena);

	char *shown = OidOutputFunctionCall(output, datum);
	int32 length = (int32) strlen(shown);

	if (length <= MAX_SHOWN_BYTES)
		return shown;
	return psprintf("%.*s...", pg_mbcliplen(shown, length, MAX_SHOWN_BYTES), shown);
}

static char *
show_payload(Codec *codec, dm_bytes payload)
{
	return payload.data ? psprintf("\"%s\"", show_datum(codec, codec->decode(codec, payload)))
						: pstrdup("NULL");
}

/* Anonymous rows that only a parallel worker saw may have fields unknown here. */
static bool
can_show(const Codec *codec)
{
	int32 typmod;

	return (codec->type != RECORDOID && codec->type != RECORDARRAYOID) ||
		   OidIsValid(stored_type_builtin_type(codec->stored, &typmod));
}

/* Raises the error, with the two values in an order that does not depend on the rows'. */
static _Noreturn void
report_conflict(const Collector *collector, const dm_conflict *conflict)
{
	char *key = show_datum(collector->keys, codec_decode_key(collector->keys, conflict->key));
	char *detail;

	if (collector->keys->stored->kind != STORED_TYPE_ROW)
		key = psprintf("(%s)", key);
	if (can_show(collector->payloads))
	{
		char *first = show_payload(collector->payloads, conflict->payloads[0]);
		char *second = show_payload(collector->payloads, conflict->payloads[1]);
		bool in_order = strcmp(first, second) <= 0;

		detail = psprintf("Key %s has the values %s and %s.", key, in_order ? first : second,
						  in_order ? second : first);
	}
	else
		detail = psprintf("Key %s has two different rows as its value.", key);
	ereport(ERROR, errcode(ERRCODE_CARDINALITY_VIOLATION), errmsg("key has more than one value"),
			errdetail_internal("%s", detail),
			errhint("Keep one row for each key, for example with DISTINCT ON."));
}

bytea *
collector_finish(Collector *collector)
{
	dm_bytes key_type = stored_type_to_bytes(collector->keys->stored);
	dm_bytes payload_type =
		collector->payloads ? stored_type_to_bytes(collector->payloads->stored) : DM_NULL_PAYLOAD;
	dm_buffer out = {0};
	dm_conflict conflict;

	/* Only keys with payloads can conflict. */
	if (!dm_build(&collector->list, &collector->options, key_type, payload_type, &out, &conflict) &&
		collector->payloads != NULL)
		report_conflict(collector, &conflict);

	/* The core's blocks are not palloc's, which the caller may pfree. */
	bytea *value = palloc(VARHDRSZ + out.size);

	dm_advise_huge_pages(value, VARHDRSZ + out.size);
	SET_VARSIZE(value, VARHDRSZ + out.size);
	for (size_t at = 0; at < out.size; at += COPY_STEP_BYTES)
	{
		memcpy(VARDATA(value) + at, out.data + at, Min(COPY_STEP_BYTES, out.size - at));
		CHECK_FOR_INTERRUPTS();
	}
	dm_free(&collector->env, out.data);
	return value;
}
