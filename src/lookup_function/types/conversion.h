/*
 * Turns the bytes of a key or payload for an earlier type into those for its present form.
 */
#ifndef DETMPHF_FUNCTION_CONVERSION_H
#define DETMPHF_FUNCTION_CONVERSION_H

#include "lookup_function/types/change.h"
#include "pg/types/codec.h"

/* Gives the bytes to store for a payload of a type such as regclass, which is stored as a name. */
typedef dm_bytes (*MapObjectName)(Oid type, dm_bytes name, void *argument);

typedef struct ConversionOptions
{
	Oid function; /* for errors */
	CodecRole role;
	bool check_domains;		/* this runs the expressions of their constraints */
	MapObjectName map_name; /* or NULL */
	void *map_argument;
} ConversionOptions;

typedef enum ConversionKind
{
	CONVERT_NOTHING,
	CONVERT_ONLY_NULL, /* a new field, or a type that does not convert */
	CONVERT_LABEL,
	CONVERT_SCALAR,
	CONVERT_OBJECT_NAME,
	CONVERT_ROW,
	CONVERT_ELEMENTS /* of an array, a range or a multirange */
} ConversionKind;

typedef struct Relabeling
{
	dm_bytes from;
	dm_bytes to;
} Relabeling;

/* The plan for one node of the present type.  conversion_plan.c makes it, and conversion.c runs it. */
typedef struct Conversion
{
	ConversionKind kind;
	const ConversionOptions *options;
	const TypeNode *before; /* NULL for a new field */
	const TypeNode *after;
	const char *field_name; /* of the innermost field that the node is or lies in, or NULL */

	/* Within a range, rows and arrays have PostgreSQL's binary send form instead of ours. */
	bool send_form;

	int32 source;			   /* of a field: its position in the earlier row, or -1 */
	struct Conversion **parts; /* one for each of after->parts */

	Relabeling *labels; /* sorted by from */
	int32 label_count;

	/* For a scalar: reading without and with the new type modifier, and writing. */
	Codec *reader;
	Codec *modified_reader;
	Codec *writer;

	Codec *checker; /* if not NULL, must be able to decode the new bytes */
} Conversion;

/* Changes *stored from the earlier type's into the present one's.  The options must outlive the plan. */
extern Conversion *conversion_plan(const ConversionOptions *options, TypePair types, StoredType *stored);

/* Bytes without data are a null.  The result lies in the input or in the current memory context. */
extern dm_bytes conversion_run(const Conversion *conversion, dm_bytes bytes);

/* For qsort and bsearch. */
extern int relabeling_compare(const void *first, const void *second);

/* Raises the error for a dictionary that did not even suit the earlier types. */
extern _Noreturn void conversion_refuse_out_of_date(const Conversion *conversion);

#endif
