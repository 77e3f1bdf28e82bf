/*
 * Reads a lookup function out of the catalogs, and checks it against its declaration.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/pg_language.h"
#include "catalog/pg_proc.h"
#include "miscadmin.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/regproc.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"

#include "lookup_function/definition/definition.h"
#include "lookup_function/definition/label.h"
#include "lookup_function/definition/record.h"
#include "pg/base/host.h"
#include "pg/base/sha256.h"

#define DIGEST_STEP_BYTES ((size_t) 4 << 20)
#define DICTIONARY_ALIGNMENT 64

/* By the language's OID and not its name, since a backend's first call has loaded only that cache. */
bool
is_lookup_function(HeapTuple procedure)
{
	HeapTuple language =
		SearchSysCache1(LANGOID, ObjectIdGetDatum(((Form_pg_proc) GETSTRUCT(procedure))->prolang));

	if (!HeapTupleIsValid(language))
		return false;

	bool is_ours = strcmp(NameStr(((Form_pg_language) GETSTRUCT(language))->lanname), "detmphf") == 0;

	ReleaseSysCache(language);
	return is_ours;
}

bool
is_lookup_function_oid(Oid function)
{
	HeapTuple procedure = SearchSysCache1(PROCOID, ObjectIdGetDatum(function));

	if (!HeapTupleIsValid(procedure))
		return false;

	bool is_lookup = is_lookup_function(procedure);

	ReleaseSysCache(procedure);
	return is_lookup;
}

static void
require_lookup_function(Oid function, HeapTuple procedure)
{
	if (!HeapTupleIsValid(procedure))
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_FUNCTION),
				errmsg("function with OID %u does not exist", function));
	if (!is_lookup_function(procedure))
		ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
				errmsg("function %s is not a lookup function", format_procedure(function)),
				errhint("The view detmphf_functions lists the lookup functions."));
}

HeapTuple
definition_fetch(Oid function)
{
	HeapTuple procedure = SearchSysCache1(PROCOID, ObjectIdGetDatum(function));

	require_lookup_function(function, procedure);
	return procedure;
}

static void
name_function(void *name)
{
	errcontext("lookup function \"%s\"", (const char *) name);
}

Summary
dictionary_summarize(dm_bytes dictionary, bool checksum)
{
	dm_env env;
	dm_value value;

	host_init(&env, CurrentMemoryContext);
	dm_value_open(&env, &value, dictionary, checksum);
	if (!dm_kind_has_records(value.kind))
		ereport(ERROR, errcode(ERRCODE_INVALID_FUNCTION_DEFINITION),
				errmsg("body of lookup function holds a %s", dm_kind_name(value.kind)),
				errdetail("Exact answers need a set or a dictionary."));

	Summary summary = {.is_set = value.kind == DM_KIND_SET, .keys = value.map.keys, .size = dictionary.size};

	dm_value_close(&value);
	return summary;
}

void
dictionary_digest(dm_bytes dictionary, uint8 digest[BODY_DIGEST_BYTES])
{
	pg_cryptohash_ctx *hash = sha256_begin();

	for (size_t at = 0; at < dictionary.size; at += DIGEST_STEP_BYTES)
	{
		sha256_add(hash, (dm_bytes){dictionary.data + at, Min(DIGEST_STEP_BYTES, dictionary.size - at)});
		CHECK_FOR_INTERRUPTS();
	}
	sha256_end(hash, digest);
}

/*
 * Sets the source and the summary.  A dictionary in the body is decoded into the
 * current memory context; one in a label is not read.
 */
static void
read_body(Definition *definition, const text *prosrc)
{
	dm_env env;
	Body body;

	host_init(&env, CurrentMemoryContext);
	body_parse(&env, &body, varlena_bytes(prosrc));
	definition->source = body.source;
	definition->in_label = body.in_label;
	definition->summary = body.summary;
	if (!body.in_label)
	{
		uint8 *dictionary = palloc(body.summary.size + DICTIONARY_ALIGNMENT - 1);

		dictionary += -(uintptr_t) dictionary % DICTIONARY_ALIGNMENT;
		dm_advise_huge_pages(dictionary, body.summary.size);
		body_decode(&env, &body, dictionary);
		definition->dictionary = (dm_bytes){dictionary, body.summary.size};
		definition->summary = dictionary_summarize(definition->dictionary, true);
	}
	definition->prototype.membership = definition->summary.is_set;
}

Definition *
definition_decode(HeapTuple procedure)
{
	Form_pg_proc form = (Form_pg_proc) GETSTRUCT(procedure);
	Definition *definition = palloc0(sizeof(Definition));
	ErrorContextCallback context = {error_context_stack, name_function, NameStr(form->proname)};
	bool is_null;

	error_context_stack = &context;
	definition->function = form->oid;
	definition->owner = form->proowner;
	prototype_read(&definition->prototype, procedure);

	Datum stored = SysCacheGetAttr(PROCOID, procedure, Anum_pg_proc_prosrc, &is_null);
	text *prosrc = DatumGetTextPP(stored);

	read_body(definition, prosrc);
	if (PointerGetDatum(prosrc) != stored)
		pfree(prosrc);
	error_context_stack = context.previous;
	return definition;
}

Definition *
definition_read_body(Oid function)
{
	HeapTuple procedure = definition_fetch(function);
	Definition *definition = definition_decode(procedure);

	ReleaseSysCache(procedure);
	return definition;
}

/*
 * A refresh can commit at any moment, and the catalog cache hears of it later.
 * So the body is read once more, with a snapshot that then serves for the label.
 */
static Definition *
read_with_label(Oid function)
{
	Relation catalog = table_open(ProcedureRelationId, AccessShareLock);
	Snapshot snapshot = RegisterSnapshot(GetCatalogSnapshot(ProcedureRelationId));
	ScanKeyData key;

	ScanKeyInit(&key, Anum_pg_proc_oid, BTEqualStrategyNumber, F_OIDEQ, ObjectIdGetDatum(function));

	SysScanDesc scan = systable_beginscan(catalog, ProcedureOidIndexId, true, snapshot, 1, &key);
	HeapTuple procedure = systable_getnext(scan);

	require_lookup_function(function, procedure);

	Definition *definition = definition_decode(procedure);

	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	if (definition->in_label)
		definition->dictionary = label_load(definition, snapshot);
	UnregisterSnapshot(snapshot);
	return definition;
}

Definition *
definition_read(Oid function)
{
	Definition *definition = definition_read_body(function);

	return definition->in_label ? read_with_label(function) : definition;
}

bool
definition_has_dictionary(Oid function)
{
	return label_exists(function) || !definition_read_body(function)->in_label;
}

void
definition_require_owner(Oid function)
{
	HeapTuple procedure = definition_fetch(function);
	Form_pg_proc form = (Form_pg_proc) GETSTRUCT(procedure);

	if (!has_privs_of_role(GetUserId(), form->proowner))
		aclcheck_error(ACLCHECK_NOT_OWNER, OBJECT_FUNCTION, NameStr(form->proname));
	ReleaseSysCache(procedure);
}

Opened
dictionary_open(const Prototype *prototype, dm_bytes dictionary)
{
	if (prototype->membership && prototype->result != BOOLOID)
		ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
				errmsg("a lookup function that holds a set must return boolean, not %s",
					   format_type_be(prototype->result)));

	Reader *reader = reader_open(dictionary, false, prototype_key_type(prototype), InvalidOid,
								 prototype->membership ? InvalidOid : prototype->result);

	return (Opened){
		.reader = reader,
		.key_row = prototype_key_row(prototype, reader->keys),
		.records = prototype->field_count > 0 ? record_decoder_create(prototype, reader) : NULL,
		.membership = prototype->membership,
	};
}

Opened
definition_open(const Definition *definition)
{
	ErrorContextCallback context = {error_context_stack, name_function, get_func_name(definition->function)};
	MemoryContext caller = CurrentMemoryContext;
	Opened opened;

	error_context_stack = &context;
	PG_TRY();
	{
		opened = dictionary_open(&definition->prototype, definition->dictionary);
	}
	PG_CATCH();
	{
		/* The reader's advice is for a caller of detmphf_get. */
		if (geterrcode() != ERRCODE_DATATYPE_MISMATCH)
			PG_RE_THROW();
		MemoryContextSwitchTo(caller);

		ErrorData *error = CopyErrorData();

		FlushErrorState();
		error->hint = "Declare the types that the body holds, or refresh the function.";
		ReThrowError(error);
	}
	PG_END_TRY();
	error_context_stack = context.previous;
	return opened;
}
