/*
 * Datums of regclass, regconfig and their kin, as the names of their objects.
 *
 * A name is a sequence of strings in UTF-8, each ended by a NUL: the schema if
 * the object has one, the object, and the argument types of a function or an
 * operator.  The types' own text forms would not do.  Writing them depends on
 * the search_path, and reading them needs USAGE on the schema.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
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
#include "utils/rel.h"
#include "utils/syscache.h"
#include "utils/typcache.h"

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
	Oid class;
	Oid name_index;
	int32 by_oid; /* system caches */
	int32 by_name;
	AttrNumber name_column;
	AttrNumber schema_column; /* or 0 */
} Catalog;

static const Catalog catalogs[] = {
	{REGTYPEOID, TypeRelationId, TypeNameNspIndexId, TYPEOID, TYPENAMENSP, Anum_pg_type_typname,
	 Anum_pg_type_typnamespace},
	{REGCLASSOID, RelationRelationId, ClassNameNspIndexId, RELOID, RELNAMENSP, Anum_pg_class_relname,
	 Anum_pg_class_relnamespace},
	{REGCONFIGOID, TSConfigRelationId, TSConfigNameNspIndexId, TSCONFIGOID, TSCONFIGNAMENSP,
	 Anum_pg_ts_config_cfgname, Anum_pg_ts_config_cfgnamespace},
	{REGDICTIONARYOID, TSDictionaryRelationId, TSDictionaryNameNspIndexId, TSDICTOID, TSDICTNAMENSP,
	 Anum_pg_ts_dict_dictname, Anum_pg_ts_dict_dictnamespace},
	{REGCOLLATIONOID, CollationRelationId, CollationNameEncNspIndexId, COLLOID, COLLNAMEENCNSP,
	 Anum_pg_collation_collname, Anum_pg_collation_collnamespace},
	{REGPROCOID, ProcedureRelationId, ProcedureNameArgsNspIndexId, PROCOID, PROCNAMEARGSNSP,
	 Anum_pg_proc_proname, Anum_pg_proc_pronamespace},
	{REGPROCEDUREOID, ProcedureRelationId, ProcedureNameArgsNspIndexId, PROCOID, PROCNAMEARGSNSP,
	 Anum_pg_proc_proname, Anum_pg_proc_pronamespace},
	{REGOPEROID, OperatorRelationId, OperatorNameNspIndexId, OPEROID, OPERNAMENSP, Anum_pg_operator_oprname,
	 Anum_pg_operator_oprnamespace},
	{REGOPERATOROID, OperatorRelationId, OperatorNameNspIndexId, OPEROID, OPERNAMENSP,
	 Anum_pg_operator_oprname, Anum_pg_operator_oprnamespace},
	{REGNAMESPACEOID, NamespaceRelationId, NamespaceNameIndexId, NAMESPACEOID, NAMESPACENAME,
	 Anum_pg_namespace_nspname, 0},
	{REGROLEOID, AuthIdRelationId, AuthIdRolnameIndexId, AUTHOID, AUTHNAME, Anum_pg_authid_rolname, 0},
};

/* NULL unless the type names objects. */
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

bool
object_name_schema(Oid class, Oid object, Oid *schema)
{
	*schema = class == NamespaceRelationId && SearchSysCacheExists1(NAMESPACEOID, ObjectIdGetDatum(object))
				  ? object
				  : InvalidOid;
	for (size_t i = 0; i < lengthof(catalogs) && !OidIsValid(*schema); i++)
		if (catalogs[i].class == class && catalogs[i].schema_column != 0)
			*schema =
				GetSysCacheOid1(catalogs[i].by_oid, catalogs[i].schema_column, ObjectIdGetDatum(object));
	return OidIsValid(*schema);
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
append_object(StringInfo out, Oid type, Oid object, const ObjectVisitor *visitor)
{
	const Catalog *catalog = catalog_of(type);
	Oid element = type == REGTYPEOID ? true_element_type(object) : InvalidOid;
	Oid named = OidIsValid(element) ? element : object;

	if (visitor != NULL)
		visitor->visit(catalog->class, named, visitor->argument);

	HeapTuple row = SearchSysCacheCopy1(catalog->by_oid, ObjectIdGetDatum(named));
	bool is_null;

	if (!HeapTupleIsValid(row))
		return false;
	if (catalog->schema_column != 0 &&
		!append_object(
			out, REGNAMESPACEOID,
			DatumGetObjectId(SysCacheGetAttr(catalog->by_oid, row, catalog->schema_column, &is_null)),
			visitor))
		return false;
	append_string(
		out, NameStr(*DatumGetName(SysCacheGetAttr(catalog->by_oid, row, catalog->name_column, &is_null))));

	if (type == REGTYPEOID)
		append_string(out, OidIsValid(element) ? ARRAY_MARK : "");
	if (catalog->by_oid == OPEROID)
	{
		Form_pg_operator form = (Form_pg_operator) GETSTRUCT(row);

		return (!OidIsValid(form->oprleft) || append_object(out, REGTYPEOID, form->oprleft, visitor)) &&
			   append_object(out, REGTYPEOID, form->oprright, visitor);
	}
	if (catalog->by_oid == PROCOID)
	{
		const oidvector *arguments = &((Form_pg_proc) GETSTRUCT(row))->proargtypes;

		for (int32 i = 0; i < arguments->dim1; i++)
			if (!append_object(out, REGTYPEOID, arguments->values[i], visitor))
				return false;
	}
	return true;
}

dm_bytes
object_name_from_oid(Oid type, Oid object, const ObjectVisitor *visitor)
{
	StringInfoData out;

	initStringInfo(&out);
	if (append_object(&out, type, object, visitor))
		return (dm_bytes){(const uint8 *) out.data, out.len};

	uint8 *number = palloc0(NUMBER_BYTES);

	dm_store32(number + 1, object);
	return (dm_bytes){number, NUMBER_BYTES};
}

static bool
is_number(dm_bytes name)
{
	return name.size == NUMBER_BYTES && name.data[0] == '\0';
}

/* Otherwise reports the value as damaged. */
static void
require(bool well_formed)
{
	if (!well_formed)
		host_damaged("A stored name of an object cannot be read.");
}

/* Consumes a string and its NUL, and returns it in the database's encoding. */
static char *
take_string(dm_bytes *input)
{
	const uint8 *end = memchr(input->data, '\0', input->size);
	dm_bytes taken = {0};

	require(end != NULL && dm_take_bytes(input, end - input->data + 1, &taken));
	return utf8_to_cstring((dm_bytes){taken.data, taken.size - 1});
}

/* The key of a catalog's index on names.  Unused parts are 0. */
typedef struct NameKey
{
	Datum parts[4];
} NameKey;

/* An OID from the row with this key, or InvalidOid.  Without a snapshot it comes from the cache. */
static Oid
find_row(const Catalog *catalog, Snapshot snapshot, AttrNumber column, NameKey key)
{
	if (snapshot == NULL)
		return GetSysCacheOid(catalog->by_name, column, key.parts[0], key.parts[1], key.parts[2],
							  key.parts[3]);

	Relation table = table_open(catalog->class, AccessShareLock);
	Relation index = index_open(catalog->name_index, AccessShareLock);
	int32 count = IndexRelationGetNumberOfKeyAttributes(index);
	ScanKeyData keys[lengthof(key.parts)];

	for (int32 i = 0; i < count; i++)
	{
		AttrNumber number = index->rd_index->indkey.values[i];
		Oid type = TupleDescAttr(RelationGetDescr(table), number - 1)->atttypid;

		ScanKeyInit(&keys[i], number, BTEqualStrategyNumber,
					get_opcode(lookup_type_cache(type, TYPECACHE_EQ_OPR)->eq_opr), key.parts[i]);
	}
	index_close(index, AccessShareLock);

	SysScanDesc scan = systable_beginscan(table, catalog->name_index, true, snapshot, count, keys);
	HeapTuple row = systable_getnext(scan);
	bool is_null;
	Oid found = HeapTupleIsValid(row)
					? DatumGetObjectId(heap_getattr(row, column, RelationGetDescr(table), &is_null))
					: InvalidOid;

	systable_endscan(scan);
	table_close(table, AccessShareLock);
	return found;
}

static Oid take_object(dm_bytes *input, Oid type, Snapshot snapshot);

/* Takes the rest as argument types.  Returns NULL if one does not exist. */
static oidvector *
take_arguments(dm_bytes *input, Snapshot snapshot)
{
	Oid types[FUNC_MAX_ARGS];
	int32 count = 0;

	while (input->size > 0)
	{
		require(count < FUNC_MAX_ARGS);
		types[count] = take_object(input, REGTYPEOID, snapshot);
		if (!OidIsValid(types[count++]))
			return NULL;
	}
	return buildoidvector(types, count);
}

/* A function or an operator.  InvalidOid if there is none, or if the arguments are NULL. */
static Oid
find_with_arguments(const Catalog *catalog, Snapshot snapshot, Datum name, Datum schema,
					const oidvector *arguments)
{
	if (arguments == NULL)
		return InvalidOid;
	if (catalog->by_oid == PROCOID)
		return find_row(catalog, snapshot, OID_COLUMN, (NameKey){{name, PointerGetDatum(arguments), schema}});
	require(arguments->dim1 == 1 || arguments->dim1 == 2);

	Datum left = ObjectIdGetDatum(arguments->dim1 == 2 ? arguments->values[0] : InvalidOid);
	Datum right = ObjectIdGetDatum(arguments->values[arguments->dim1 - 1]);

	return find_row(catalog, snapshot, OID_COLUMN, (NameKey){{name, left, right, schema}});
}

/* One for this database's encoding hides one for any encoding, as in a COLLATE clause. */
static Oid
find_collation(const Catalog *catalog, Snapshot snapshot, Datum name, Datum schema)
{
	Oid collation = find_row(catalog, snapshot, OID_COLUMN,
							 (NameKey){{name, Int32GetDatum(GetDatabaseEncoding()), schema}});

	return OidIsValid(collation)
			   ? collation
			   : find_row(catalog, snapshot, OID_COLUMN, (NameKey){{name, Int32GetDatum(-1), schema}});
}

/* Returns InvalidOid if there is no such object, and may then leave input unread. */
static Oid
take_object(dm_bytes *input, Oid type, Snapshot snapshot)
{
	const Catalog *catalog = catalog_of(type);
	Datum schema =
		ObjectIdGetDatum(catalog->schema_column ? take_object(input, REGNAMESPACEOID, snapshot) : InvalidOid);
	const char *string = take_string(input);
	Datum name = CStringGetDatum(string);

	if (strlen(string) >= NAMEDATALEN)
		return InvalidOid;
	if (catalog->by_oid == PROCOID || catalog->by_oid == OPEROID)
		return find_with_arguments(catalog, snapshot, name, schema, take_arguments(input, snapshot));
	if (type == REGCOLLATIONOID)
		return find_collation(catalog, snapshot, name, schema);

	bool is_array = type == REGTYPEOID && strcmp(take_string(input), ARRAY_MARK) == 0;

	return find_row(catalog, snapshot, is_array ? Anum_pg_type_typarray : OID_COLUMN,
					(NameKey){{name, schema}});
}

bool
object_name_find(Oid type, dm_bytes name, Snapshot snapshot, Oid *object)
{
	if (is_number(name))
	{
		*object = dm_load32(name.data + 1);
		return true;
	}
	*object = take_object(&name, type, snapshot);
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

	if (!object_name_find(type, name, NULL, &object) && !is_restoring_table_definition())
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

	if (is_number(name))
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
