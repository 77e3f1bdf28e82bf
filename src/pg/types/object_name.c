/*
 * Datums of regclass, regconfig and their kin, as the names of their objects.
 *
 * A name is a sequence of strings in UTF-8, each ended by a NUL: the schema if
 * the object has one, the object, and the argument types of a function or an
 * operator.  The types' own text forms would not do.  Writing them depends on
 * the search_path, and reading them needs USAGE on the schema.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_authid.h"
#include "catalog/pg_class.h"
#include "catalog/pg_collation.h"
#include "catalog/pg_namespace.h"
#include "catalog/pg_operator.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_ts_config.h"
#include "catalog/pg_ts_dict.h"
#include "catalog/pg_type.h"
#include "lib/stringinfo.h"
#include "mb/pg_wchar.h"
#include "tcop/pquery.h"
#include "utils/builtins.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "pg/base/host.h"
#include "pg/types/object_name.h"
#include "pg/types/stored_type.h"
#include "pg/types/utf8.h"

/* Every catalog below has its OID first. */
#define OID_COLUMN 1

/* An OID that names nothing is an empty string, which no name starts with, and the number. */
#define NUMBER_BYTES (1 + sizeof(uint32))

/* A type is its schema, its name, and this for its array type, whose own name a restore may choose anew. */
#define ARRAY_MARK "[]"

typedef struct Catalog
{
	Oid type;
	int32 by_oid; /* system caches */
	int32 by_name;
	AttrNumber name_column;
	AttrNumber schema_column; /* or 0 */
} Catalog;

static const Catalog catalogs[] = {
	{REGTYPEOID, TYPEOID, TYPENAMENSP, Anum_pg_type_typname, Anum_pg_type_typnamespace},
	{REGCLASSOID, RELOID, RELNAMENSP, Anum_pg_class_relname, Anum_pg_class_relnamespace},
	{REGCONFIGOID, TSCONFIGOID, TSCONFIGNAMENSP, Anum_pg_ts_config_cfgname, Anum_pg_ts_config_cfgnamespace},
	{REGDICTIONARYOID, TSDICTOID, TSDICTNAMENSP, Anum_pg_ts_dict_dictname, Anum_pg_ts_dict_dictnamespace},
	{REGCOLLATIONOID, COLLOID, COLLNAMEENCNSP, Anum_pg_collation_collname, Anum_pg_collation_collnamespace},
	{REGPROCOID, PROCOID, PROCNAMEARGSNSP, Anum_pg_proc_proname, Anum_pg_proc_pronamespace},
	{REGPROCEDUREOID, PROCOID, PROCNAMEARGSNSP, Anum_pg_proc_proname, Anum_pg_proc_pronamespace},
	{REGOPEROID, OPEROID, OPERNAMENSP, Anum_pg_operator_oprname, Anum_pg_operator_oprnamespace},
	{REGOPERATOROID, OPEROID, OPERNAMENSP, Anum_pg_operator_oprname, Anum_pg_operator_oprnamespace},
	{REGNAMESPACEOID, NAMESPACEOID, NAMESPACENAME, Anum_pg_namespace_nspname, 0},
	{REGROLEOID, AUTHOID, AUTHNAME, Anum_pg_authid_rolname, 0},
};

static const Catalog *
catalog_of(Oid type)
{
	for (size_t i = 0; i < lengthof(catalogs); i++)
		if (catalogs[i].type == type)
			return &catalogs[i];
	return NULL;
}

bool
object_name_is_for_type(Oid type)
{
	return catalog_of(type) != NULL;
}

static void
append_string(StringInfo out, const char *string)
{
	dm_bytes utf8 = utf8_from_server((dm_bytes){(const uint8 *) string, strlen(string)});

	appendBinaryStringInfo(out, (const char *) utf8.data, (int32) utf8.size);
	appendStringInfoChar(out, '\0');
}

/* Returns false if the object, or one that its name is made of, does not exist. */
static bool
append_object(StringInfo out, Oid type, Oid object)
{
	const Catalog *catalog = catalog_of(type);
	Oid element = type == REGTYPEOID ? true_element_type(object) : InvalidOid;
	HeapTuple row =
		SearchSysCacheCopy1(catalog->by_oid, ObjectIdGetDatum(OidIsValid(element) ? element : object));
	bool is_null;

	if (!HeapTupleIsValid(row))
		return false;
	if (catalog->schema_column != 0 &&
		!append_object(
			out, REGNAMESPACEOID,
			DatumGetObjectId(SysCacheGetAttr(catalog->by_oid, row, catalog->schema_column, &is_null))))
		return false;
	append_string(
		out, NameStr(*DatumGetName(SysCacheGetAttr(catalog->by_oid, row, catalog->name_column, &is_null))));

	if (type == REGTYPEOID)
		append_string(out, OidIsValid(element) ? ARRAY_MARK : "");
	if (catalog->by_oid == OPEROID)
	{
		Form_pg_operator form = (Form_pg_operator) GETSTRUCT(row);

		return (!OidIsValid(form->oprleft) || append_object(out, REGTYPEOID, form->oprleft)) &&
			   append_object(out, REGTYPEOID, form->oprright);
	}
	if (catalog->by_oid == PROCOID)
	{
		const oidvector *arguments = &((Form_pg_proc) GETSTRUCT(row))->proargtypes;

		for (int32 i = 0; i < arguments->dim1; i++)
			if (!append_object(out, REGTYPEOID, arguments->values[i]))
				return false;
	}
	return true;
}

dm_bytes
object_name_from_oid(Oid type, Oid object)
{
	StringInfoData out;

	initStringInfo(&out);
	if (append_object(&out, type, object))
		return (dm_bytes){(const uint8 *) out.data, out.len};

	uint8 *number = palloc0(NUMBER_BYTES);

	dm_store32(number + 1, object);
	return (dm_bytes){number, NUMBER_BYTES};
}

bool
object_name_is_number(dm_bytes name)
{
	return name.size == NUMBER_BYTES && name.data[0] == '\0';
}

static void
require(bool well_formed)
{
	if (!well_formed)
		host_damaged("A stored name of an object cannot be read.");
}

static char *
take_string(dm_bytes *input)
{
	const uint8 *end = memchr(input->data, '\0', input->size);
	dm_bytes taken = {0};

	require(end != NULL && dm_take_bytes(input, end - input->data + 1, &taken));
	return utf8_to_cstring((dm_bytes){taken.data, taken.size - 1});
}

static Oid take_object(dm_bytes *input, Oid type);

/* Takes the rest as argument types.  Returns NULL if one does not exist. */
static oidvector *
take_arguments(dm_bytes *input)
{
	Oid types[FUNC_MAX_ARGS];
	int32 count = 0;

	while (input->size > 0)
	{
		require(count < FUNC_MAX_ARGS);
		types[count] = take_object(input, REGTYPEOID);
		if (!OidIsValid(types[count++]))
			return NULL;
	}
	return buildoidvector(types, count);
}

static Oid
find_with_arguments(const Catalog *catalog, Datum name, Datum schema, const oidvector *arguments)
{
	if (arguments == NULL)
		return InvalidOid;
	if (catalog->by_oid == PROCOID)
		return GetSysCacheOid3(catalog->by_name, OID_COLUMN, name, PointerGetDatum(arguments), schema);
	require(arguments->dim1 == 1 || arguments->dim1 == 2);
	return GetSysCacheOid4(catalog->by_name, OID_COLUMN, name,
						   ObjectIdGetDatum(arguments->dim1 == 2 ? arguments->values[0] : InvalidOid),
						   ObjectIdGetDatum(arguments->values[arguments->dim1 - 1]), schema);
}

/* One for this database's encoding hides one for any encoding, as in a COLLATE clause. */
static Oid
find_collation(Datum name, Datum schema)
{
	Oid collation =
		GetSysCacheOid3(COLLNAMEENCNSP, OID_COLUMN, name, Int32GetDatum(GetDatabaseEncoding()), schema);

	return OidIsValid(collation)
			   ? collation
			   : GetSysCacheOid3(COLLNAMEENCNSP, OID_COLUMN, name, Int32GetDatum(-1), schema);
}

/* Returns InvalidOid if there is no such object, and may then leave input unread. */
static Oid
take_object(dm_bytes *input, Oid type)
{
	const Catalog *catalog = catalog_of(type);
	Datum schema =
		ObjectIdGetDatum(catalog->schema_column ? take_object(input, REGNAMESPACEOID) : InvalidOid);
	const char *string = take_string(input);
	Datum name = CStringGetDatum(string);

	if (strlen(string) >= NAMEDATALEN)
		return InvalidOid;
	if (catalog->schema_column == 0)
		return GetSysCacheOid1(catalog->by_name, OID_COLUMN, name);
	if (catalog->by_oid == PROCOID || catalog->by_oid == OPEROID)
		return find_with_arguments(catalog, name, schema, take_arguments(input));
	if (type == REGCOLLATIONOID)
		return find_collation(name, schema);

	Oid object = GetSysCacheOid2(catalog->by_name, OID_COLUMN, name, schema);

	return type == REGTYPEOID && strcmp(take_string(input), ARRAY_MARK) == 0 ? get_array_type(object)
																			 : object;
}

bool
object_name_find(Oid type, dm_bytes name, Oid *object)
{
	if (object_name_is_number(name))
	{
		*object = dm_load32(name.data + 1);
		return true;
	}
	*object = take_object(&name, type);
	require(!OidIsValid(*object) || name.size == 0);
	return OidIsValid(*object);
}

/*
 * Whether a restore is creating an empty table.  To see if a generated column
 * is immutable, CREATE TABLE folds the calls that have constant arguments, and
 * throws the results away.  One may name a table that comes later in the dump.
 * Partition bounds are kept, so they do not count; no dump computes one.
 */
static bool
is_restoring_table_definition(void)
{
	if (check_function_bodies || ActivePortal == NULL || list_length(ActivePortal->stmts) != 1)
		return false;

	const Node *statement = linitial_node(PlannedStmt, ActivePortal->stmts)->utilityStmt;

	return statement != NULL && (IsA(statement, CreateStmt) || IsA(statement, CreateForeignTableStmt)) &&
		   ((const CreateStmt *) statement)->partbound == NULL;
}

Oid
object_name_resolve(Oid type, dm_bytes name)
{
	Oid object;

	if (!object_name_find(type, name, &object) && !is_restoring_table_definition())
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_OBJECT),
				errmsg("stored %s %s does not exist", format_type_be(type), object_name_describe(name)),
				errdetail("A dictionary holds the name that the object had when the dictionary was built."),
				errhint("If the object was renamed or dropped, build the dictionary again, or refresh its "
						"lookup function."));
	return object;
}

static void
describe_qualified(StringInfo out, dm_bytes *input)
{
	appendStringInfoString(out, quote_identifier(take_string(input)));
	if (input->size > 0)
		appendStringInfo(out, ".%s", quote_identifier(take_string(input)));
}

char *
object_name_describe(dm_bytes name)
{
	StringInfoData out;

	if (object_name_is_number(name))
		return psprintf("%u", dm_load32(name.data + 1));
	initStringInfo(&out);
	describe_qualified(&out, &name);

	/* One more string is a type's mark, and several are arguments. */
	if (name.size > 0 && memchr(name.data, '\0', name.size - 1) == NULL)
		appendStringInfoString(&out, take_string(&name));
	for (const char *separator = "("; name.size > 0; separator = ", ")
	{
		appendStringInfoString(&out, separator);
		describe_qualified(&out, &name);
		appendStringInfoString(&out, take_string(&name));
		if (name.size == 0)
			appendStringInfoChar(&out, ')');
	}
	return out.data;
}
