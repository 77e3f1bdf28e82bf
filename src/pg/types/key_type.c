/*
 * The table of scalar key types.
 */
#include "postgres.h"

#include <math.h>
#include <sys/socket.h>

#include "access/htup_details.h"
#include "catalog/pg_type.h"
#include "port/pg_bswap.h"
#include "utils/builtins.h"
#include "utils/inet.h"
#include "utils/lsyscache.h"
#include "utils/numeric.h"
#include "utils/syscache.h"
#include "utils/uuid.h"

#include "pg/types/datum_bytes.h"
#include "pg/types/interval_key.h"
#include "pg/types/key_type.h"
#include "pg/types/object_name.h"
#include "pg/types/send_form.h"

static uint64
bool_word(Datum datum)
{
	return DatumGetBool(datum);
}

static uint64
int2_word(Datum datum)
{
	return (uint64) (int64) DatumGetInt16(datum);
}

static uint64
int4_word(Datum datum)
{
	return (uint64) (int64) DatumGetInt32(datum);
}

static uint64
int8_word(Datum datum)
{
	return (uint64) DatumGetInt64(datum);
}

static uint64
uint32_word(Datum datum)
{
	return DatumGetUInt32(datum);
}

/* Numbers that compare equal get one word: both zeros, and all NaNs. */
static uint64
double_word(float8 number)
{
	return number == 0 ? 0 : float8_bits(number);
}

static uint64
float4_word(Datum datum)
{
	return double_word(DatumGetFloat4(datum));
}

static uint64
float8_word(Datum datum)
{
	return double_word(DatumGetFloat8(datum));
}

static uint64
macaddr_word(Datum datum)
{
	const macaddr *address = DatumGetMacaddrP(datum);
	uint8 word[8] = {address->f, address->e, address->d, address->c, address->b, address->a};

	return dm_load64(word);
}

static uint64
macaddr8_word(Datum datum)
{
	const macaddr8 *address = DatumGetMacaddr8P(datum);
	uint8 word[8] = {address->h, address->g, address->f, address->e,
					 address->d, address->c, address->b, address->a};

	return dm_load64(word);
}

static dm_bytes
bpchar_bytes(Datum datum)
{
	return without_trailing_blanks(datum_bytes(datum));
}

static dm_bytes
bpchar_utf8(Datum datum)
{
	return utf8_from_server(bpchar_bytes(datum));
}

/* Decimal digits without trailing zeros, so that 1.0 is 1.00. */
static dm_bytes
numeric_bytes(Datum datum)
{
	const char *digits = numeric_normalize(DatumGetNumeric(datum));

	return (dm_bytes){(const uint8 *) digits, strlen(digits)};
}

static dm_bytes
uuid_bytes(Datum datum)
{
	return (dm_bytes){DatumGetUUIDP(datum)->data, UUID_LEN};
}

/* The send form of inet, which cidr can receive too. */
static dm_bytes
inet_bytes(Datum datum)
{
	inet *address = DatumGetInetPP(datum);
	size_t size = ip_addrsize(address);
	uint8 *bytes = palloc(4 + size);

	bytes[0] = ip_family(address);
	bytes[1] = ip_bits(address);
	bytes[2] = 0;
	bytes[3] = (uint8) size;
	memcpy(bytes + 4, ip_addr(address), size);
	return (dm_bytes){bytes, 4 + size};
}

static Datum
integer_from_key(dm_key key, Oid type, int32 typmod pg_attribute_unused())
{
	return integer_to_datum((int64) key.word, type);
}

/* Raises an error where a real cannot hold the key exactly. */
static Datum
float_from_key(dm_key key, Oid type, int32 typmod pg_attribute_unused())
{
	float8 number;

	memcpy(&number, &key.word, sizeof(number));
	if (type == FLOAT8OID)
		return Float8GetDatum(number);
	if (!isnan(number) && (float8) (float4) number != number)
		ereport(ERROR, errcode(ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE),
				errmsg("key %.17g cannot be represented in type real", number),
				errhint("Read it as double precision."));
	return Float4GetDatum((float4) number);
}

static Datum
input_from_key(dm_key key, Oid type, int32 typmod)
{
	return utf8_to_datum(key.bytes, type, typmod);
}

/* The type's receive function knows which datums are out of range. */
static Datum
receive_from_bytes(dm_key key, Oid type, int32 typmod)
{
	SendForm form;

	send_form_init(&form, type);
	return send_form_decode(&form, key.bytes, typmod);
}

/* For a type whose send form is the low bytes of its word, big-endian. */
static Datum
receive_from_word(dm_key key, Oid type, int32 typmod)
{
	uint64 big_endian = pg_hton64(key.word);
	size_t size = get_typlen(type);

	key.bytes = (dm_bytes){(const uint8 *) &big_endian + sizeof(big_endian) - size, size};
	return receive_from_bytes(key, type, typmod);
}

static const KeyType key_types[] = {
	{INT8OID, INT8OID, .to_word = int8_word, .from_key = integer_from_key},
	{INT4OID, INT8OID, .to_word = int4_word, .from_key = integer_from_key},
	{INT2OID, INT8OID, .to_word = int2_word, .from_key = integer_from_key},
	{TEXTOID, TEXTOID, .to_bytes = text_utf8, .to_local_bytes = datum_bytes, .from_key = input_from_key},
	{VARCHAROID, TEXTOID, .to_bytes = text_utf8, .to_local_bytes = datum_bytes, .from_key = input_from_key},
	{BPCHAROID, TEXTOID, .to_bytes = bpchar_utf8, .to_local_bytes = bpchar_bytes, .from_key = input_from_key},
	{NAMEOID, TEXTOID, .to_bytes = name_utf8, .to_local_bytes = name_bytes, .from_key = input_from_key},
	{FLOAT8OID, FLOAT8OID, .to_word = float8_word, .from_key = float_from_key},
	{FLOAT4OID, FLOAT8OID, .to_word = float4_word, .from_key = float_from_key},
	{NUMERICOID, NUMERICOID, .to_bytes = numeric_bytes, .from_key = input_from_key},
	{BOOLOID, BOOLOID, .to_word = bool_word, .from_key = receive_from_word},
	{OIDOID, OIDOID, .to_word = uint32_word, .from_key = receive_from_word},
	{DATEOID, DATEOID, .to_word = uint32_word, .from_key = receive_from_word},
	{TIMEOID, TIMEOID, .to_word = int8_word, .from_key = receive_from_word},
	{TIMESTAMPOID, TIMESTAMPOID, .to_word = int8_word, .from_key = receive_from_word},
	{TIMESTAMPTZOID, TIMESTAMPTZOID, .to_word = int8_word, .from_key = receive_from_word},
	{MACADDROID, MACADDROID, .to_word = macaddr_word, .from_key = receive_from_word},
	{MACADDR8OID, MACADDR8OID, .to_word = macaddr8_word, .from_key = receive_from_word},
	{MONEYOID, MONEYOID, .to_word = int8_word, .from_key = receive_from_word},
	{INTERVALOID, INTERVALOID, .to_bytes = interval_key_bytes, .from_key = interval_from_key},
	{UUIDOID, UUIDOID, .to_bytes = uuid_bytes, .from_key = receive_from_bytes},
	{BYTEAOID, BYTEAOID, .to_bytes = datum_bytes, .from_key = receive_from_bytes},
	{INETOID, INETOID, .to_bytes = inet_bytes, .from_key = receive_from_bytes},
	{CIDROID, INETOID, .to_bytes = inet_bytes, .from_key = receive_from_bytes},
	{ANYENUMOID, ANYENUMOID, .to_bytes = enum_label_utf8, .to_local_word = uint32_word,
	 .from_key = input_from_key},
};

static const KeyType *
find_row(Oid type)
{
	for (size_t i = 0; i < lengthof(key_types); i++)
		if (key_types[i].type == type)
			return &key_types[i];
	return NULL;
}

const KeyType *
key_type_find(Oid type)
{
	const KeyType *row = find_row(type);

	if (row != NULL)
		return row;
	type = getBaseType(type);
	return find_row(type_is_enum(type) ? ANYENUMOID : type);
}

/* By its name alone, since an extension's type has no fixed OID. */
static bool
is_citext(Oid type)
{
	HeapTuple tuple = SearchSysCacheCopy1(TYPEOID, ObjectIdGetDatum(type));

	return HeapTupleIsValid(tuple) &&
		   strcmp(NameStr(((Form_pg_type) GETSTRUCT(tuple))->typname), "citext") == 0;
}

const char *
key_type_hint(Oid type)
{
	type = getBaseType(type);
	if (is_citext(type))
		return "Use lower(key) both in the build and in every lookup. A lookup without it misses keys that "
			   "have capitals.";
	if (type_is_range(type) || type_is_multirange(type))
		return "To find the range that contains a point, join with @> and use a GiST index. To look up whole "
			   "ranges, use key::text both in the build and in every lookup.";
	if (object_name_is_for_type(type))
		return "Use the object's name as text, both in the build and in every lookup. An OID does not survive "
			   "a dump.";
	return "Use an expression of a supported type in which equal keys are spelled alike, such as key::text, "
		   "both in the build and in every lookup.";
}

void
key_check_collation(Oid collation)
{
	if (OidIsValid(collation) && !get_collation_isdeterministic(collation))
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("detmphf does not support keys with nondeterministic collation \"%s\"",
					   get_collation_name(collation)),
				errdetail(
					"Keys are compared byte by byte, and under this collation different bytes can be equal."),
				errhint("Bring the keys to one spelling, for example with lower(key) COLLATE \"C\"."));
}
