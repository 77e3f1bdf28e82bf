/*
 * Reads a lookup function out of pg_proc, and checks it against its declaration.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_proc.h"
#include "commands/proclang.h"
#include "funcapi.h"
#include "miscadmin.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/regproc.h"
#include "utils/syscache.h"

#include "lookup_function/definition.h"
#include "pg/base/host.h"

#define DICTIONARY_ALIGNMENT 64

bool
is_lookup_function(HeapTuple procedure)
{
	return ((Form_pg_proc) GETSTRUCT(procedure))->prolang == get_language_oid("detmphf", true);
}

HeapTuple
definition_fetch(Oid function)
{
	HeapTuple procedure = SearchSysCache1(PROCOID, ObjectIdGetDatum(function));

	if (!HeapTupleIsValid(procedure))
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_FUNCTION),
				errmsg("function with OID %u does not exist", function));
	if (!is_lookup_function(procedure))
		ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
				errmsg("function %s is not a lookup function", format_procedure(function)),
				errhint("The view detmphf_functions lists the lookup functions."));
	return procedure;
}

static void
name_function(void *name)
{
	errcontext("lookup function \"%s\"", (const char *) name);
}

static void
read_prototype(Prototype *prototype, Form_pg_proc form)
{
	if (form->prokind != PROKIND_FUNCTION || form->proretset || form->pronargs == 0)
		ereport(
			ERROR, errcode(ERRCODE_INVALID_FUNCTION_DEFINITION),
			errmsg("a lookup function must be a plain function that takes arguments and returns one value"));
	prototype->argument_count = form->pronargs;
	memcpy(prototype->arguments, form->proargtypes.values, form->pronargs * sizeof(Oid));
	prototype->result = form->prorettype;

	for (int32 i = 0; i <= form->pronargs; i++)
	{
		Oid type = i < form->pronargs ? prototype->arguments[i] : prototype->result;

		if (get_typtype(type) == TYPTYPE_PSEUDO)
			ereport(ERROR, errcode(ERRCODE_INVALID_FUNCTION_DEFINITION),
					errmsg("a lookup function cannot take or return type %s", format_type_be(type)));
	}
	if (get_typtype(prototype->result) == TYPTYPE_DOMAIN)
		ereport(ERROR, errcode(ERRCODE_INVALID_FUNCTION_DEFINITION),
				errmsg("a lookup function cannot return the domain %s", format_type_be(prototype->result)),
				errdetail("An absent key gives NULL, which a domain may forbid."),
				errhint("Return %s.", format_type_be(getBaseType(prototype->result))));
}

static void
read_body(Definition *definition, const text *prosrc)
{
	dm_env env;
	Body body;

	host_init(&env, CurrentMemoryContext);
	body_parse(&env, &body, varlena_bytes(prosrc));

	uint8 *dictionary = palloc(body.dictionary_size + DICTIONARY_ALIGNMENT - 1);

	dictionary += -(uintptr_t) dictionary % DICTIONARY_ALIGNMENT;
	dm_advise_huge_pages(dictionary, body.dictionary_size);
	body_decode(&env, &body, dictionary);
	definition->source = body.source;
	definition->dictionary = (dm_bytes){dictionary, body.dictionary_size};

	dm_value value;

	dm_value_open(&env, &value, definition->dictionary, true);
	if (!dm_kind_has_records(value.kind))
		ereport(ERROR, errcode(ERRCODE_INVALID_FUNCTION_DEFINITION),
				errmsg("body of lookup function holds a %s", dm_kind_name(value.kind)),
				errdetail("Exact answers need a set or a dictionary."));
	definition->prototype.membership = value.kind == DM_KIND_SET;
	definition->keys = value.map.keys;
	dm_value_close(&value);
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
	read_prototype(&definition->prototype, form);

	Datum stored = SysCacheGetAttr(PROCOID, procedure, Anum_pg_proc_prosrc, &is_null);
	text *prosrc = DatumGetTextPP(stored);

	read_body(definition, prosrc);
	if (PointerGetDatum(prosrc) != stored)
		pfree(prosrc);
	error_context_stack = context.previous;
	return definition;
}

Definition *
definition_read(Oid function)
{
	HeapTuple procedure = definition_fetch(function);
	Definition *definition = definition_decode(procedure);

	ReleaseSysCache(procedure);
	return definition;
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

Oid
prototype_find(Oid schema, const char *name, const Prototype *prototype)
{
	return GetSysCacheOid3(PROCNAMEARGSNSP, Anum_pg_proc_oid, CStringGetDatum(name),
						   PointerGetDatum(buildoidvector(prototype->arguments, prototype->argument_count)),
						   ObjectIdGetDatum(schema));
}

static Opened
open_for_types(const Prototype *prototype, dm_bytes dictionary)
{
	if (prototype->membership && prototype->result != BOOLOID)
		ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
				errmsg("a lookup function that holds a set must return boolean, not %s",
					   format_type_be(prototype->result)));

	Reader *reader = reader_open(dictionary, false, prototype_key_type(prototype), InvalidOid,
								 prototype->membership ? InvalidOid : prototype->result);

	return (Opened){reader, prototype_key_row(prototype, reader->keys), prototype->membership};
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
		opened = open_for_types(&definition->prototype, definition->dictionary);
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

TupleDesc
prototype_key_row(const Prototype *prototype, Codec *keys)
{
	if (prototype->argument_count == 1)
		return NULL;

	TupleDesc row = CreateTemplateTupleDesc(prototype->argument_count);

	for (int32 i = 0; i < prototype->argument_count; i++)
		TupleDescInitEntry(row, (AttrNumber) (i + 1), psprintf("f%d", i + 1), prototype->arguments[i], -1, 0);
	BlessTupleDesc(row);

	/* A row of nulls shows the codec the fields, even if no key ever comes. */
	Datum values[FUNC_MAX_ARGS] = {0};
	bool nulls[FUNC_MAX_ARGS];

	memset(nulls, true, sizeof(nulls));
	(void) codec_key(keys, HeapTupleGetDatum(heap_form_tuple(row, values, nulls)));
	return row;
}

Datum
key_row_form(TupleDesc key_row, Datum *arguments)
{
	static bool none_null[FUNC_MAX_ARGS];

	return HeapTupleGetDatum(heap_form_tuple(key_row, arguments, none_null));
}
