/*
 * Warns of an untyped literal key whose meaning changes from session to session.
 *
 * Only the value knows the type of such a literal, so it is read at each call,
 * under that session's TimeZone.  In a query that is just what = does.  But in
 * an index or a generated column, = would have fixed the instant for good.
 * Reading it in UTC would change the answers of queries, and an error would
 * keep existing tables from being restored, which leaves a warning.
 */
#include "postgres.h"

#include "access/parallel.h"
#include "nodes/nodeFuncs.h"
#include "pgtime.h"
#include "tcop/pquery.h"
#include "utils/array.h"

#include "pg/base/arguments.h"
#include "pg/base/compat.h"
#include "pg/value/stored_literal.h"

/* Seconds from UTC that no zone in use has. */
#define UNUSED_OFFSET 1234

/* A node that was stored has lost its location in the text of its statement. */
static bool
find_literal(Node *node, void *unused)
{
	if (node == NULL || !IsA(node, Const))
		return expression_tree_walker(node, find_literal, unused);

	const Const *constant = (const Const *) node;

	return constant->location < 0 && codec_type_is_untyped(element_or_self(constant->consttype));
}

/* No portal is active while a driver's parameters are bound. */
static bool
statement_may_have_parameters(void)
{
	return ActivePortal == NULL || ActivePortal->portalParams != NULL ||
		   ActivePortal->commandTag == CMDTAG_EXECUTE;
}

bool
stored_literal_is_in(Node *expression)
{
	/* In these cases a constant that was never stored has no location either. */
	if (IsParallelWorker() || (!FOLDED_PARAMETER_HAS_LOCATION && statement_may_have_parameters()))
		return false;
	return find_literal(expression, NULL);
}

static bool
has_timestamptz(const StoredType *stored)
{
	for (int32 i = 0; i < stored->part_count; i++)
		if (has_timestamptz(&stored->parts[i]))
			return true;
	return stored_type_is_scalar(stored, "timestamptz");
}

/* Whether the key has other bytes in another time zone.  The session's zone is restored even on an error. */
static bool
depends_on_time_zone(Codec *keys, Datum key)
{
	pg_tz *saved = session_timezone;
	dm_bytes here = keys->encode(keys, key);
	volatile bool differs = false;

	PG_TRY();
	{
		session_timezone = pg_tzset_offset(UNUSED_OFFSET);
		differs = !dm_bytes_equal(keys->encode(keys, key), here);
	}
	PG_FINALLY();
	{
		session_timezone = saved;
	}
	PG_END_TRY();
	return differs;
}

static bool
any_depends_on_time_zone(Codec *keys, ArrayType *array)
{
	ArrayIterator elements = array_create_iterator(array, 0, NULL);
	Datum key;
	bool is_null;

	while (array_iterate(elements, &key, &is_null))
		if (!is_null && depends_on_time_zone(keys, key))
			return true;
	return false;
}

bool
stored_literal_warn(Codec *keys, Datum key, bool is_array)
{
	if (!has_timestamptz(keys->stored) || !(is_array ? any_depends_on_time_zone(keys, DatumGetArrayTypeP(key))
													 : depends_on_time_zone(keys, key)))
		return false;
	ereport(WARNING, errcode(ERRCODE_WARNING),
			errmsg("a key in a stored expression depends on the setting \"TimeZone\""),
			errdetail("A literal without a type is read anew in each session, so an index, generated column, "
					  "constraint or view that has this call can give different answers."),
			errhint("Cast the literal to timestamptz where the expression is defined."));
	return true;
}
