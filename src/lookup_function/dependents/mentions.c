/*
 * Finds the functions that may call another, by searching their bodies for its name.
 *
 * PostgreSQL records no dependencies for a body that is a string.  A search
 * finds too much rather than too little, which costs only time when the purpose
 * is to recompute.  It covers only the user's own functions, so that choosing a
 * common word as a name gives nobody a hold on other people's tables.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "access/transam.h"
#include "catalog/pg_language.h"
#include "catalog/pg_proc.h"
#include "miscadmin.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "lookup_function/definition/definition.h"
#include "lookup_function/dependents/mentions.h"
#include "pg/base/compat.h"

typedef struct StringBody
{
	Oid function;
	const char *text;
} StringBody;

static bool
is_searched(HeapTuple procedure)
{
	Form_pg_proc form = (Form_pg_proc) GETSTRUCT(procedure);

	return form->prolang != INTERNALlanguageId && form->prolang != ClanguageId &&
		   !is_lookup_function(procedure) && has_privs_of_role(GetUserId(), form->proowner);
}

List *
mentions_read_bodies(void)
{
	Relation catalog = table_open(ProcedureRelationId, AccessShareLock);
	ScanKeyData key;
	List *bodies = NIL;

	ScanKeyInit(&key, Anum_pg_proc_oid, BTGreaterEqualStrategyNumber, F_OIDGE,
				ObjectIdGetDatum(FirstNormalObjectId));

	SysScanDesc scan = systable_beginscan(catalog, ProcedureOidIndexId, true, NULL, 1, &key);

	for (HeapTuple tuple; HeapTupleIsValid(tuple = systable_getnext(scan));)
	{
		if (!is_searched(tuple))
			continue;

		StringBody *body = palloc(sizeof(StringBody));
		bool is_null;

		body->function = ((Form_pg_proc) GETSTRUCT(tuple))->oid;
		body->text = TextDatumGetCString(
			heap_getattr(tuple, Anum_pg_proc_prosrc, RelationGetDescr(catalog), &is_null));
		bodies = lappend(bodies, body);
	}
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return bodies;
}

static bool
is_word_character(char character)
{
	return isalnum((unsigned char) character) || character == '_' || IS_HIGHBIT_SET(character);
}

static bool
has_word(const char *text, const char *word)
{
	size_t length = strlen(word);

	for (const char *at = text; *at != '\0'; at++)
	{
		if ((at == text || !is_word_character(at[-1])) && pg_strncasecmp(at, word, length) == 0 &&
			!is_word_character(at[length]))
			return true;
	}
	return false;
}

List *
mentions_find(const List *bodies, Oid function)
{
	const char *name = bodies != NIL ? get_func_name(function) : NULL;
	List *functions = NIL;
	ListCell *cell;

	if (name == NULL)
		return NIL;
	foreach (cell, bodies)
	{
		const StringBody *body = lfirst(cell);

		CHECK_FOR_INTERRUPTS();
		if (has_word(body->text, name) || has_word(body->text, quote_identifier(name)))
			functions = lappend_oid(functions, body->function);
	}
	return functions;
}
