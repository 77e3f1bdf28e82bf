/*
 * Plans a conversion by matching the earlier tree of types, the present one and
 * the stored type of the dictionary.  Within a range there is no stored type.
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_type.h"
#include "utils/builtins.h"

#include "lookup_function/types/conversion.h"
#include "pg/types/datum_bytes.h"
#include "pg/types/key_type.h"
#include "pg/types/object_name.h"
#include "pg/types/payload_type.h"

static Conversion *plan_node(const Conversion *parent, const TypeNode *before, const TypeNode *after,
							 StoredType *stored);

static bool
is_range(const TypeNode *node)
{
	return node->kind == TYPE_RANGE || node->kind == TYPE_MULTIRANGE;
}

/* Whether anything has to be done for the node. */
static bool
has_work(const Conversion *conversion)
{
	return conversion->kind != CONVERT_NOTHING || conversion->checker != NULL ||
		   type_tree_is_stricter(conversion->before, conversion->after);
}

/* Built-in scalars are left to the codecs, which know the ones that can be read as each other. */
static bool
stored_type_fits(const StoredType *stored, const TypeNode *node)
{
	switch (node->kind)
	{
		case TYPE_ENUM:
			return stored->kind == STORED_TYPE_ENUM;
		case TYPE_ARRAY:
			return stored->kind == STORED_TYPE_ARRAY;
		case TYPE_ROW:
			return stored->kind == STORED_TYPE_ROW && stored->part_count == list_length(node->parts);
		default:
			return stored->name != NULL &&
				   (node->type < FirstNormalObjectId || strcmp(stored->name, node->type_name) == 0);
	}
}

/* Also refuses a type that cannot be a key or a payload. */
static void
describe_afresh(const Conversion *conversion, StoredType *stored)
{
	const TypeNode *after = conversion->after;

	if (stored != NULL)
		*stored = *codec_create(conversion->options->role, after->type, after->collation, NULL)->stored;
}

static void
plan_only_null(Conversion *conversion, StoredType *stored)
{
	conversion->kind = CONVERT_ONLY_NULL;
	describe_afresh(conversion, stored);
}

static dm_bytes
label_bytes(const EnumLabel *label)
{
	return utf8_from_server((dm_bytes){(const uint8 *) label->name, strlen(label->name)});
}

/* Within one enum a label keeps its OID.  From one enum to another it keeps its name. */
static void
plan_labels(Conversion *conversion)
{
	const List *old_labels = conversion->before->labels;
	bool same_type = conversion->before->type == conversion->after->type;
	bool changed = !same_type;
	int32 next = 0;
	ListCell *cell;

	conversion->labels = palloc(list_length(conversion->after->labels) * sizeof(Relabeling));
	foreach (cell, conversion->after->labels)
	{
		const EnumLabel *label = lfirst(cell);
		const EnumLabel *old = label;

		if (same_type)
		{
			old = next < list_length(old_labels) ? list_nth(old_labels, next) : NULL;
			if (old == NULL || old->oid != label->oid)
				continue;
			next++;
			changed |= strcmp(old->name, label->name) != 0;
		}
		conversion->labels[conversion->label_count++] = (Relabeling){label_bytes(old), label_bytes(label)};
	}
	qsort(conversion->labels, conversion->label_count, sizeof(Relabeling), relabeling_compare);
	conversion->kind = changed ? CONVERT_LABEL : CONVERT_NOTHING;
}

/* The integer types have the same bytes, and so do the text types.  But char(n) and name shorten a string. */
static bool
keys_are_alike(Oid before, Oid after)
{
	const KeyType *from = key_type_find(before);
	const KeyType *to = key_type_find(after);

	return from != NULL && to != NULL && from->stored_as == to->stored_as &&
		   (to->stored_as == INT8OID || after == TEXTOID || after == VARCHAROID);
}

static bool
payloads_convert(Oid before, Oid after)
{
	const PayloadType *from = payload_type_find(before);
	const PayloadType *to = payload_type_find(after);

	return from != NULL && to != NULL && from->converts == to->converts && after != NAMEOID;
}

static void
plan_payload_scalar(Conversion *conversion, StoredType *stored)
{
	const TypeNode *after = conversion->after;
	StoredType *earlier = palloc(sizeof(StoredType));

	*earlier = *stored;
	conversion->kind = CONVERT_SCALAR;
	conversion->reader = codec_create(CODEC_PAYLOAD, after->type, InvalidOid, earlier);
	conversion->modified_reader =
		codec_create_part(conversion->reader, earlier, after->type, after->typmod, InvalidOid);
	conversion->writer = codec_create(CODEC_PAYLOAD, after->type, InvalidOid, NULL);
	*stored = *conversion->writer->stored;
}

/* A key stays as it is, and a payload may be encoded again.  If the types allow neither, only nulls pass. */
static void
plan_scalar(Conversion *conversion, StoredType *stored)
{
	const TypeNode *before = conversion->before;
	const TypeNode *after = conversion->after;
	bool same_type = before->type == after->type;

	if (conversion->options->role == CODEC_KEY)
	{
		if (!same_type && !keys_are_alike(before->type, after->type))
			plan_only_null(conversion, stored);
	}
	else if (same_type && (before->typmod == after->typmod || after->typmod < 0))
	{
		if (stored == NULL || conversion->options->map_name == NULL || !object_name_is_for_type(after->type))
			return;
		if (stored->kind == STORED_TYPE_OBJECT)
			conversion->kind = CONVERT_OBJECT_NAME;
		else
			plan_payload_scalar(conversion, stored); /* from the OID that 0.1.0 stored */
	}
	else if (stored != NULL && (same_type || payloads_convert(before->type, after->type)))
		plan_payload_scalar(conversion, stored);
	else
		plan_only_null(conversion, stored);
}

/*
 * Matches fields by number, so a rename needs no work.  The stored type gets the later
 * row's fields, in its order.
 */
static void
plan_row(Conversion *conversion, StoredType *stored)
{
	const TypeNode *before = conversion->before;
	int32 count = list_length(conversion->after->parts);
	StoredType *fields = stored != NULL ? palloc0(count * sizeof(StoredType)) : NULL;
	bool changed = count != list_length(before->parts);

	conversion->parts = palloc(count * sizeof(Conversion *));
	for (int32 i = 0; i < count; i++)
	{
		const TypeNode *field = list_nth(conversion->after->parts, i);
		int32 source = type_tree_find_field(before, field->field_number);

		if (stored != NULL && source >= 0)
			fields[i] = stored->parts[source];
		conversion->parts[i] = plan_node(conversion, source >= 0 ? list_nth(before->parts, source) : NULL,
										 field, stored != NULL ? &fields[i] : NULL);
		conversion->parts[i]->source = source;
		changed |= source != i || has_work(conversion->parts[i]);
	}
	if (stored != NULL)
	{
		stored->part_count = count;
		stored->parts = fields;
	}
	conversion->kind = changed ? CONVERT_ROW : CONVERT_NOTHING;
}

static void
plan_elements(Conversion *conversion, StoredType *stored)
{
	conversion->send_form |= is_range(conversion->after);
	conversion->parts = palloc(sizeof(Conversion *));
	conversion->parts[0] =
		plan_node(conversion, linitial(conversion->before->parts), linitial(conversion->after->parts),
				  stored != NULL && !conversion->send_form ? stored->parts : NULL);
	conversion->kind = has_work(conversion->parts[0]) ? CONVERT_ELEMENTS : CONVERT_NOTHING;
}

/*
 * Fails if the stored type does not fit the earlier node.  Only nulls pass into a new
 * field, another kind of type, or another row or range type.
 */
static void
plan_kind(Conversion *conversion, StoredType *stored)
{
	const TypeNode *before = conversion->before;
	const TypeNode *after = conversion->after;

	if (before != NULL && stored != NULL && !stored_type_fits(stored, before))
		conversion_refuse_out_of_date(conversion);
	if (before == NULL || before->kind != after->kind ||
		(before->type != after->type && (after->kind == TYPE_ROW || is_range(after))))
	{
		plan_only_null(conversion, stored);
		return;
	}

	if (stored != NULL && stored->kind == STORED_TYPE_SCALAR && before->type == after->type &&
		after->type >= FirstNormalObjectId)
		stored->name = after->type_name;
	if (after->kind == TYPE_SCALAR)
		plan_scalar(conversion, stored);
	else if (after->kind == TYPE_ENUM)
		plan_labels(conversion);
	else if (after->kind == TYPE_ROW)
		plan_row(conversion, stored);
	else
		plan_elements(conversion, stored);
}

/* A key needs no check: one that its domain forbids is never asked for. */
static bool
needs_check(const Conversion *conversion)
{
	const TypeNode *after = conversion->after;

	if (!conversion->options->check_domains || conversion->options->role == CODEC_KEY)
		return false;
	if (conversion->kind != CONVERT_NOTHING)
		return after->constraints != NIL || is_range(after);
	return type_tree_is_stricter(conversion->before, after);
}

/*
 * Plans a node and all within it, and changes *stored to describe the converted bytes.
 * A new field has no earlier node.
 */
static Conversion *
plan_node(const Conversion *parent, const TypeNode *before, const TypeNode *after, StoredType *stored)
{
	Conversion *conversion = palloc(sizeof(Conversion));

	*conversion = (Conversion){
		.kind = CONVERT_NOTHING,
		.options = parent->options,
		.before = before,
		.after = after,
		.field_name = after->field_name != NULL ? after->field_name : parent->field_name,
		.send_form = parent->send_form,
	};

	/* The build saw no row of this type, so all are null. */
	if (before != NULL && stored != NULL && stored->kind == STORED_TYPE_RECORD)
		return conversion;
	plan_kind(conversion, stored);
	if (stored != NULL && needs_check(conversion))
		conversion->checker = codec_create(CODEC_PAYLOAD, after->declared, InvalidOid, stored);
	return conversion;
}

Conversion *
conversion_plan(const ConversionOptions *options, TypePair types, StoredType *stored)
{
	return plan_node(&(Conversion){.options = options}, types.before, types.after, stored);
}
