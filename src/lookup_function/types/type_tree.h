/*
 * A type and all the types within it, as the catalogs show them to a snapshot.
 */
#ifndef DETMPHF_FUNCTION_TYPE_TREE_H
#define DETMPHF_FUNCTION_TYPE_TREE_H

#include "access/attnum.h"
#include "nodes/pg_list.h"
#include "utils/snapshot.h"

typedef enum TypeKind
{
	TYPE_SCALAR,
	TYPE_ENUM,
	TYPE_ARRAY,
	TYPE_ROW,
	TYPE_RANGE,
	TYPE_MULTIRANGE
} TypeKind;

typedef struct EnumLabel
{
	Oid oid;
	char *name;
} EnumLabel;

/* A domain has no node of its own.  It adds its constraints to the node of its base type. */
typedef struct TypeNode
{
	TypeKind kind;
	Oid declared; /* may be a domain */
	Oid type;	  /* under any domains */
	int32 typmod;
	Oid collation;
	char *type_name;
	bool temporary;
	List *constraints; /* OIDs from pg_constraint, and of a NOT NULL domain its own */
	List *validated;   /* those of them that have been validated */
	List *labels;	   /* EnumLabel, in the order of their OIDs */
	List *parts;	   /* TypeNode: the fields, or the one element, subtype or range */
	bool inherits;	   /* the row type of an inheritance child that is not a partition */

	/* Of a field.  The number identifies it, whatever happens to its name and position. */
	AttrNumber field_number;
	char *field_name;
} TypeNode;

extern TypeNode *type_tree_read(Oid type, Snapshot snapshot);

/* One type stands for itself, and several for an anonymous row of them. */
extern TypeNode *type_tree_read_row(const List *types, Snapshot snapshot);

/* The position of a field in a row, or -1. */
extern int32 type_tree_find_field(const TypeNode *row, AttrNumber field_number);

/* Whether the later node has a domain constraint that is new, or newly validated. */
extern bool type_tree_is_stricter(const TypeNode *before, const TypeNode *after);

/* What the changes between two trees mean for a dictionary.  Each level includes those before it. */
typedef enum Difference
{
	DIFFERENCE_NONE,
	DIFFERENCE_FIELD_ORDER, /* the record of the fields' order is out of date */
	DIFFERENCE_ENCODING,	/* the same answers must be encoded or checked again */
	DIFFERENCE_FIELDS		/* rows have gained, lost or retyped a field */
} Difference;

/* Adds the OIDs of the enums with a renamed label to *relabeled, unless that is NULL. */
extern Difference type_tree_compare(const TypeNode *before, const TypeNode *after, List **relabeled);

#endif
