/*
 * The types that a lookup function takes and returns.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/transam.h"
#include "catalog/pg_proc.h"
#include "funcapi.h"
#include "lib/stringinfo.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "lookup_function/definition/prototype.h"

static void
check_type(Oid type, bool is_result)
{
	char kind = get_typtype(type);

	if (kind == TYPTYPE_PSEUDO)
		ereport(ERROR, errcode(ERRCODE_INVALID_FUNCTION_DEFINITION),
				errmsg("a lookup function cannot take or return type %s", format_type_be(type)));
	if (kind == TYPTYPE_DOMAIN && is_result)
		ereport(ERROR, errcode(ERRCODE_INVALID_FUNCTION_DEFINITION),
				errmsg("a lookup function cannot return the domain %s", format_type_be(type)),
				errdetail("An absent key gives NULL, which a domain may forbid."),
				errhint("Return %s.", format_type_be(getBaseType(type))));
}

static void
read_fields(Prototype *prototype, TupleDesc row)
{
	prototype->field_count = row->natts;
	prototype->fields = palloc(row->natts * sizeof(Oid));
	prototype->field_names = palloc(row->natts * sizeof(char *));
	for (int32 i = 0; i < row->natts; i++)
	{
		prototype->fields[i] = TupleDescAttr(row, i)->atttypid;
		prototype->field_names[i] = pstrdup(NameStr(TupleDescAttr(row, i)->attname));
		check_type(prototype->fields[i], true);
	}
}

void
prototype_read(Prototype *prototype, HeapTuple procedure)
{
	Form_pg_proc form = (Form_pg_proc) GETSTRUCT(procedure);

	if (form->prokind != PROKIND_FUNCTION || form->proretset || form->pronargs == 0)
		ereport(
			ERROR, errcode(ERRCODE_INVALID_FUNCTION_DEFINITION),
			errmsg("a lookup function must be a plain function that takes arguments and returns one value"));
	*prototype = (Prototype){.argument_count = form->pronargs, .result = form->prorettype};
	for (int32 i = 0; i < form->pronargs; i++)
	{
		prototype->arguments[i] = form->proargtypes.values[i];
		check_type(prototype->arguments[i], false);
	}

	TupleDesc row = build_function_result_tupdesc_t(procedure);

	if (row != NULL)
		read_fields(prototype, row);
	else
		check_type(prototype->result, true);
}

bool
prototype_equal(const Prototype *a, const Prototype *b)
{
	if (a->argument_count != b->argument_count || a->result != b->result || a->membership != b->membership ||
		a->field_count != b->field_count)
		return false;
	for (int32 i = 0; i < a->field_count; i++)
	{
		if (a->fields[i] != b->fields[i] || strcmp(a->field_names[i], b->field_names[i]) != 0)
			return false;
	}
	return memcmp(a->arguments, b->arguments, a->argument_count * sizeof(Oid)) == 0;
}

static bool
any_is_alterable(const Oid *types, int32 count)
{
	for (int32 i = 0; i < count; i++)
	{
		if (types[i] >= FirstGenbkiObjectId)
			return true;
	}
	return false;
}

bool
prototype_is_alterable(const Prototype *prototype)
{
	return any_is_alterable(prototype->arguments, prototype->argument_count) ||
		   any_is_alterable(&prototype->result, 1) ||
		   any_is_alterable(prototype->fields, prototype->field_count);
}

char *
prototype_declaration(const Prototype *prototype, bool qualified)
{
	char *(*format)(Oid type) = qualified ? format_type_be_qualified : format_type_be;
	StringInfoData sql;

	initStringInfo(&sql);
	for (int32 i = 0; i < prototype->argument_count; i++)
		appendStringInfo(&sql, "%s%s", i > 0 ? ", " : "(", format(prototype->arguments[i]));
	for (int32 i = 0; i < prototype->field_count; i++)
		appendStringInfo(&sql, ", OUT %s %s", quote_identifier(prototype->field_names[i]),
						 format(prototype->fields[i]));
	appendStringInfo(&sql, ") RETURNS %s", format(prototype->result));
	return sql.data;
}

Oid
prototype_find(Oid schema, const char *name, const Prototype *prototype)
{
	return GetSysCacheOid3(PROCNAMEARGSNSP, Anum_pg_proc_oid, CStringGetDatum(name),
						   PointerGetDatum(buildoidvector(prototype->arguments, prototype->argument_count)),
						   ObjectIdGetDatum(schema));
}

/* Without names, the fields are called as those of ROW() are. */
static TupleDesc
make_row_type(int32 count, const Oid *types, char **names, Codec *codec)
{
	TupleDesc row = CreateTemplateTupleDesc(count);

	for (int32 i = 0; i < count; i++)
		TupleDescInitEntry(row, (AttrNumber) (i + 1), names != NULL ? names[i] : psprintf("f%d", i + 1),
						   types[i], -1, 0);
	BlessTupleDesc(row);
	if (codec == NULL)
		return row;

	/* A row of nulls shows the codec the fields, even if no other row ever comes. */
	Datum *values = palloc0(count * sizeof(Datum));
	bool *nulls = memset(palloc(count * sizeof(bool)), true, count * sizeof(bool));

	(void) codec->encode(codec, HeapTupleGetDatum(heap_form_tuple(row, values, nulls)));
	return row;
}

TupleDesc
prototype_key_row(const Prototype *prototype, Codec *keys)
{
	if (prototype->argument_count == 1)
		return NULL;
	return make_row_type(prototype->argument_count, prototype->arguments, NULL, keys);
}

TupleDesc
prototype_result_row(const Prototype *prototype, Codec *payloads)
{
	if (prototype->field_count == 0)
		return NULL;
	return make_row_type(prototype->field_count, prototype->fields, prototype->field_names, payloads);
}

Datum
key_row_form(TupleDesc key_row, Datum *arguments)
{
	static bool none_null[FUNC_MAX_ARGS];

	return HeapTupleGetDatum(heap_form_tuple(key_row, arguments, none_null));
}

List *
prototype_type_list(const Prototype *prototype)
{
	List *types = NIL;

	for (int32 i = 0; i < prototype->argument_count; i++)
		types = lappend_oid(types, prototype->arguments[i]);
	for (int32 i = 0; i < prototype->field_count; i++)
		types = lappend_oid(types, prototype->fields[i]);
	return prototype->field_count > 0 ? types : lappend_oid(types, prototype->result);
}
