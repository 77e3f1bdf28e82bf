/*
 * Which columns an index may have, and turning their values into entries.
 */
#include "postgres.h"

#include "fmgr.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/typcache.h"

#include "index/page/row.h"
#include "index/form.h"
#include "index/long_row.h"
#include "pg/base/compat.h"

#define NULL_COLUMN_WORD DM_GOLDEN

static pg_attribute_cold void
refuse_type(Oid type)
{
	ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
					errmsg("type %s cannot be a key of a detmphf index", format_type_be_qualified(type)),
					errdetail("The index does not know when two values of this type are equal."),
					errhint("Index an expression of a supported type, such as lower(key::text).")));
}

void
form_check_collations(Relation index)
{
	for (int i = 0; i < IndexRelationGetNumberOfKeyAttributes(index); i++)
		if (OidIsValid(index->rd_indcollation[i]))
			key_check_collation(index->rd_indcollation[i]);
}

void
form_check_types(Relation index)
{
	for (int i = 0; i < IndexRelationGetNumberOfKeyAttributes(index); i++)
	{
		Oid type = getBaseType(TupleDescAttr(RelationGetDescr(index), i)->atttypid);

		/* citext gets the class of text by a cast, but has an equality of its own. */
		if (key_type_find(type) == NULL &&
			!op_in_opfamily(lookup_type_cache(type, TYPECACHE_EQ_OPR)->eq_opr, index->rd_opfamily[i]))
			refuse_type(type);
		if (key_type_find(index->rd_opcintype[i]) == NULL)
			refuse_type(index->rd_opcintype[i]);
	}
}

void
form_init(IndexForm *form, Relation index, bool store_keys)
{
	form->store_keys = store_keys;
	form->key_columns = IndexRelationGetNumberOfKeyAttributes(index);
	for (int i = 0; i < form->key_columns; i++)
	{
		form->types[i] = key_type_find(index->rd_opcintype[i]);
		if (form->types[i] == NULL)
			refuse_type(index->rd_opcintype[i]);
	}
}

uint64
form_word(const IndexForm *form, const Datum *values, const bool *nulls)
{
	uint64 word = 0;

	for (int i = 0; i < form->key_columns; i++)
	{
		const KeyType *type = form->types[i];

		/* NOLINTNEXTLINE(clang-analyzer-core.CallAndMessage): the key columns are among those given. */
		uint64 column = nulls[i] ? NULL_COLUMN_WORD : column_word(type, column_key(type, values[i]));

		word = word_add_column(word, column);
	}
	return word;
}

bool
form_pack(const IndexForm *form, Relation index, ItemPointer tid, const Datum *values, const bool *nulls,
		  PackedRow *row)
{
	if (nulls[0])
		return false;

	TupleDesc columns = RelationGetDescr(index);
	Datum plain[INDEX_MAX_KEYS];

	for (int i = 0; i < columns->natts; i++)
		plain[i] = nulls[i] || TupleDescAttr(columns, i)->attlen > 0
					   ? values[i]
					   : PointerGetDatum(PG_DETOAST_DATUM_PACKED(values[i]));

	Size size = 1;

	row->word = form_word(form, plain, nulls);
	if (form->store_keys)
		size = row_pack(columns, plain, nulls, row->payload);
	else
		row->payload[0] = word_check_byte(row->word);
	if (unlikely(size > MAX_ROW_BYTES))
		size = long_row_pack(index, tid, plain, nulls, row->payload);
	row->entry =
		(Entry){ItemPointerGetBlockNumber(tid), ItemPointerGetOffsetNumber(tid), {row->payload, size}};
	return true;
}

void
form_check_size(const IndexForm *form, Relation index, ItemPointer tid, const Datum *values,
				const bool *nulls)
{
	IndexForm with_keys = *form;
	PackedRow row;

	with_keys.store_keys = true;
	form_pack(&with_keys, index, tid, values, nulls, &row);
}
