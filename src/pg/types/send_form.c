/*
 * A datum in its type's binary send form.
 *
 * A receive function does not always take what its send function wrote.  The
 * known cases of ordinary datums are read here in another way, and any other is
 * refused when it is stored, which is better than when it is looked up.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "lib/stringinfo.h"
#include "mb/pg_wchar.h"
#include "tsearch/ts_type.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/xml.h"

#include "pg/base/host.h"
#include "pg/types/send_form.h"
#include "pg/types/utf8.h"

/* The send forms that hold no element: an array's header of five fields, and a count. */
#define EMPTY_VECTOR_BYTES (5 * sizeof(int32))
#define EMPTY_TSQUERY_BYTES sizeof(int32)

/* Refuses a pseudo-type, and a type that lacks the function. */
static void
find_function(SendForm *form, IOFuncSelector which, FmgrInfo *function)
{
	int16 length;
	bool by_value;
	char alignment;
	char delimiter;
	Oid oid;

	get_type_io_data(form->type, which, &length, &by_value, &alignment, &delimiter, &form->io_parameter,
					 &oid);
	if (!OidIsValid(oid) || get_typtype(form->type) == TYPTYPE_PSEUDO)
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("detmphf does not support values of type %s", format_type_be(form->type)),
				errdetail("A value needs a type with binary send and receive functions."),
				errhint("Cast the values to text."));
	fmgr_info(oid, function);
}

void
send_form_init(SendForm *form, Oid type)
{
	form->type = type;
	find_function(form, IOFunc_send, &form->send);
	find_function(form, IOFunc_receive, &form->receive);
}

/*
 * Send and receive functions take the encoding of text from the client's, and
 * xml_recv obeys xmloption.  No argument says otherwise, so both settings are
 * replaced while the function runs.  Every xml datum is valid as content.
 */
static Datum
call_as_client(int32 encoding, const SendForm *form, FmgrInfo *function, Datum argument, int32 typmod)
{
	int32 saved_encoding = pg_get_client_encoding();
	int32 saved_xmloption = xmloption;
	volatile Datum result = 0;

	if (saved_encoding == encoding && saved_xmloption == XMLOPTION_CONTENT)
		return FunctionCall3(function, argument, ObjectIdGetDatum(form->io_parameter), Int32GetDatum(typmod));
	if (SetClientEncoding(encoding) < 0 &&
		(PrepareClientEncoding(encoding) < 0 || SetClientEncoding(encoding) < 0))
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("conversion between %s and UTF8 is not supported", GetDatabaseEncodingName()));
	PG_TRY();
	{
		xmloption = XMLOPTION_CONTENT;
		result =
			FunctionCall3(function, argument, ObjectIdGetDatum(form->io_parameter), Int32GetDatum(typmod));
	}
	PG_FINALLY();
	{
		xmloption = saved_xmloption;
		(void) SetClientEncoding(saved_encoding);
	}
	PG_END_TRY();
	return result;
}

/* The send form, as a client with this encoding would get it. */
static dm_bytes
send_in(int32 encoding, SendForm *form, Datum datum)
{
	return datum_bytes(call_as_client(encoding, form, &form->send, datum, -1));
}

/* The empty datums that their receive functions refuse, or NULL for any other. */
static void *
read_empty(Oid type, dm_bytes bytes)
{
	if (type == OIDVECTOROID && bytes.size == EMPTY_VECTOR_BYTES)
		return buildoidvector(NULL, 0);
	if (type == INT2VECTOROID && bytes.size == EMPTY_VECTOR_BYTES)
		return buildint2vector(NULL, 0);
	if (type != TSQUERYOID || bytes.size != EMPTY_TSQUERY_BYTES)
		return NULL;

	TSQuery query = palloc0(HDRSIZETQ);

	SET_VARSIZE(query, HDRSIZETQ);
	return query;
}

Datum
send_form_decode(SendForm *form, dm_bytes bytes, int32 typmod)
{
	void *empty = read_empty(form->type, bytes);

	if (empty != NULL)
		return PointerGetDatum(empty);

	/* A receive function may write to its buffer, and expects a NUL after it. */
	StringInfoData buffer = {
		.data = palloc(bytes.size + 1), .len = (int32) bytes.size, .maxlen = (int32) bytes.size + 1};

	memcpy(buffer.data, bytes.data, bytes.size);
	buffer.data[bytes.size] = '\0';

	Datum datum = call_as_client(PG_UTF8, form, &form->receive, PointerGetDatum(&buffer), typmod);

	if (buffer.cursor != buffer.len)
		host_damaged("A stored datum has bytes left over.");
	return datum;
}

/* Common types that receive all that they send, so that a build need not try. */
static bool
always_reads_back(Oid type)
{
	switch (type)
	{
		case BOOLOID:
		case NUMERICOID:
		case MONEYOID:
		case OIDOID:
		case UUIDOID:
		case DATEOID:
		case TIMEOID:
		case TIMESTAMPOID:
		case TIMESTAMPTZOID:
		case INTERVALOID:
		case INETOID:
		case MACADDROID:
		case JSONOID:
		case JSONBOID:
			return true;
		default:
			return false;
	}
}

static void
explain_read_back(void *form)
{
	errcontext("while checking that a value of type %s can be read back",
			   format_type_be(((const SendForm *) form)->type));
}

/* Decodes what was just encoded.  An error says that it came from this check. */
static Datum
read_back(SendForm *form, dm_bytes bytes)
{
	ErrorContextCallback context = {error_context_stack, explain_read_back, form};

	error_context_stack = &context;

	Datum datum = send_form_decode(form, bytes, -1);

	error_context_stack = context.previous;
	return datum;
}

dm_bytes
send_form_encode(SendForm *form, Datum datum)
{
	int32 server = GetDatabaseEncoding();
	dm_bytes bytes = send_in(PG_UTF8, form, datum);
	dm_bytes unconverted = server == PG_UTF8 ? bytes : send_in(server, form, datum);
	bool has_converted_text = server != PG_UTF8 && !dm_bytes_equal(bytes, unconverted);

	if (!has_converted_text && always_reads_back(form->type))
		return bytes;

	Datum copy = read_back(form, bytes);

	if (has_converted_text && !dm_bytes_equal(send_in(server, form, copy), unconverted))
		utf8_refuse_unfaithful(
			psprintf("A value of type %s would come back changed.", format_type_be(form->type)));
	return bytes;
}
