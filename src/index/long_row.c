/*
 * A B-tree takes a row that is at most a third of a page once its values are
 * compressed, by whichever method the table or the session has chosen.  An entry
 * may be nearly half a page, so trying every method takes all of those rows.
 *
 * The methods are tried in a fixed order, on the plain values, so the bytes do
 * not depend on those choices or on how the table holds the row.
 */
#include "postgres.h"

#include "access/table.h"
#include "access/toast_compression.h"
#include "access/toast_internals.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "index/long_row.h"
#include "index/page/row.h"
#include "pg/base/compat.h"

/* No method shrinks a value this many times, so a longer one is not worth the wait. */
#define MAX_COMPRESSION_RATIO 256

static const char methods[] = {
	TOAST_PGLZ_COMPRESSION,
#ifdef USE_LZ4
	TOAST_LZ4_COMPRESSION,
#endif
};

static int
longest_column(TupleDesc columns, const Datum *values, const bool *nulls)
{
	int longest = 0;
	Size most = 0;

	for (int i = 0; i < columns->natts; i++)
	{
		Form_pg_attribute column = TupleDescAttr(columns, i);
		Size size = nulls[i] ? 0 : datumGetSize(values[i], column->attbyval, column->attlen);

		if (size > most)
		{
			longest = i;
			most = size;
		}
	}
	return longest;
}

/* The index keeps a column's first name, so today's comes from the table. */
static pg_attribute_cold void
refuse_row(Relation index, ItemPointer tid, int column, Size size)
{
	Relation heap = table_open(index->rd_index->indrelid, NoLock);
	AttrNumber number = index->rd_index->indkey.values[column];
	int key_columns = IndexRelationGetNumberOfKeyAttributes(index);
	const char *name = number != InvalidAttrNumber
						   ? get_attname(RelationGetRelid(heap), number, false)
						   : TextDatumGetCString(DirectFunctionCall3(
								 pg_get_indexdef_ext, ObjectIdGetDatum(RelationGetRelid(index)),
								 Int32GetDatum(column + 1), BoolGetDatum(true)));
	const char *hint = "Create the index WITH (store_keys = off), which takes keys of any length.";

	if (column >= key_columns)
		hint = "Leave the column out of INCLUDE.";
	else if (IndexRelationGetNumberOfAttributes(index) > key_columns)
		hint =
			"Create the index without INCLUDE and WITH (store_keys = off), which takes keys of any length.";
	ereport(
		ERROR,
		(errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
		 column >= key_columns
			 ? errmsg("included column \"%s\" is too long for index \"%s\"", name,
					  RelationGetRelationName(index))
			 : errmsg("key column \"%s\" is too long for index \"%s\"", name, RelationGetRelationName(index)),
		 errdetail(
			 "Compressed where possible, the indexed columns of row (%u,%u) take %zu bytes, and the limit is %d.",
			 ItemPointerGetBlockNumber(tid), ItemPointerGetOffsetNumber(tid), size, MAX_ROW_BYTES),
		 errhint("%s", hint), number != InvalidAttrNumber ? errtablecol(heap, number) : errtable(heap)));
}

/* The functions of a type with plain storage do not expect a compressed value. */
static bool
may_compress(Form_pg_attribute column, Datum value)
{
	return column->attlen == -1 &&
		   VARSIZE_ANY_EXHDR(DatumGetPointer(value)) / MAX_COMPRESSION_RATIO <= MAX_ROW_BYTES &&
		   get_typstorage(column->atttypid) != TYPSTORAGE_PLAIN;
}

Size
long_row_pack(Relation index, ItemPointer tid, Datum *values, const bool *nulls, uint8 *payload)
{
	TupleDesc columns = RelationGetDescr(index);
	Datum plain[INDEX_MAX_KEYS];
	Size size = row_pack(columns, values, nulls, payload);

	memcpy(plain, values, columns->natts * sizeof(Datum));
	for (Size method = 0; method < lengthof(methods); method++)
	{
		/* The keys come last, since every lookup would have to decompress them. */
		for (int i = columns->natts - 1; i >= 0; i--)
		{
			CHECK_FOR_INTERRUPTS();
			if (nulls[i] || !may_compress(TupleDescAttr(columns, i), plain[i]))
				continue;

			Pointer compressed = DatumGetPointer(toast_compress_datum(plain[i], methods[method]));

			if (compressed == NULL || VARSIZE_ANY(compressed) >= VARSIZE_ANY(DatumGetPointer(values[i])))
				continue;
			values[i] = PointerGetDatum(compressed);
			if (row_pack_compressed(columns, values, nulls, payload, &size))
				return size;
		}
	}
	refuse_row(index, tid, longest_column(columns, values, nulls), size);
	pg_unreachable();
}
