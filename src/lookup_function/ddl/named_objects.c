/*
 * A dictionary holds a regclass, a regconfig and the like as a name, and pg_depend
 * knows nothing of it.  So the names are resolved before each statement that can
 * rename or drop something, and the objects are asked for their names after it.
 *
 * Any role can name any object, so a function must never stop such a statement.
 * A dropped object leaves its OID, as it does in a column of type regclass.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "common/hashfn.h"
#include "miscadmin.h"
#include "nodes/parsenodes.h"
#include "storage/proc.h"
#include "utils/guc.h"
#include "utils/hsearch.h"
#include "utils/memutils.h"
#include "utils/regproc.h"

#include "lookup_function/ddl/follow.h"
#include "lookup_function/ddl/named_objects.h"
#include "lookup_function/types/field_order.h"
#include "lookup_function/types/reencode.h"
#include "lookup_function/types/type_walk.h"
#include "pg/base/subtransaction.h"
#include "pg/types/object_name.h"

#define INITIAL_NAME_COUNT 64

/* How long a statement waits for a lock on the function of another role. */
#define PATIENCE_MS 1000

typedef struct ObjectName
{
	Oid type;
	dm_bytes bytes;
} ObjectName;

typedef struct NamedObject
{
	ObjectName name;   /* the hash key */
	Oid object;		   /* InvalidOid if the name meant nothing even before */
	dm_bytes new_name; /* without data if the name still holds */
} NamedObject;

/* What one function names, before one statement.  Statements can be nested. */
typedef struct Note
{
	const Node *statement;
	Oid function;
	Oid owner;
	MemoryContext context; /* the note's own, which ends with its subtransaction */
	HTAB *objects;
	MemoryContextCallback unlink;
} Note;

static List *notes = NIL;

static bool
can_rename_or_drop(const Node *statement)
{
	ListCell *cell;

	if (!IsA(statement, AlterTableStmt))
		return IsA(statement, RenameStmt) || IsA(statement, AlterObjectSchemaStmt) ||
			   IsA(statement, DropStmt) || IsA(statement, DropOwnedStmt);

	/* These reach indexes and sequences. */
	foreach (cell, ((const AlterTableStmt *) statement)->cmds)
	{
		const AlterTableCmd *command = lfirst_node(AlterTableCmd, cell);

		if (command->subtype == AT_DropColumn || command->subtype == AT_DropConstraint ||
			command->subtype == AT_DropIdentity ||
			(command->subtype == AT_AddConstraint && castNode(Constraint, command->def)->indexname != NULL))
			return true;
	}
	return false;
}

static uint32
hash_name(const void *key, Size size)
{
	const ObjectName *name = key;

	return hash_bytes(name->bytes.data, (int32) name->bytes.size);
}

static int
compare_names(const void *first, const void *second, Size size)
{
	const ObjectName *a = first;
	const ObjectName *b = second;

	return a->type != b->type || !dm_bytes_equal(a->bytes, b->bytes);
}

static dm_bytes
note_name(Oid type, dm_bytes name, void *argument)
{
	Note *note = argument;
	bool found;
	NamedObject *entry = hash_search(note->objects, &(ObjectName){type, name}, HASH_ENTER, &found);

	if (found)
		return name;
	entry->name.bytes.data = memcpy(MemoryContextAlloc(note->context, name.size), name.data, name.size);
	entry->new_name = DM_NULL_PAYLOAD;
	if (!object_name_find(type, name, &entry->object))
		entry->object = InvalidOid;
	return name;
}

static void
note_names(void *argument)
{
	Note *note = argument;
	Change *change = change_read(note->function);

	if (change == NULL)
		return;

	Definition *definition = definition_read(note->function);

	note->owner = definition->owner;
	field_order_apply(change, definition->source.field_order);
	reencode_visit_payloads(
		definition, change,
		&(ConversionOptions){
			.function = note->function, .role = CODEC_PAYLOAD, .map_name = note_name, .map_argument = note});
}

static void
unlink_note(void *note)
{
	notes = list_delete_ptr(notes, note);
}

static Note *
add_note(const Node *statement, Oid function)
{
	MemoryContext context =
		AllocSetContextCreate(CurTransactionContext, "detmphf named objects", ALLOCSET_SMALL_SIZES);
	Note *note = MemoryContextAlloc(context, sizeof(Note));
	HASHCTL table = {.keysize = sizeof(ObjectName),
					 .entrysize = sizeof(NamedObject),
					 .hash = hash_name,
					 .match = compare_names,
					 .hcxt = context};

	*note = (Note){.statement = statement, .function = function, .context = context};
	note->objects = hash_create("detmphf named objects", INITIAL_NAME_COUNT, &table,
								HASH_ELEM | HASH_FUNCTION | HASH_COMPARE | HASH_CONTEXT);
	note->unlink = (MemoryContextCallback){.func = unlink_note, .arg = note};
	MemoryContextRegisterResetCallback(context, &note->unlink);

	MemoryContext caller = MemoryContextSwitchTo(TopMemoryContext);

	notes = lappend(notes, note);
	MemoryContextSwitchTo(caller);
	return note;
}

static bool
is_stored_as_name(HeapTuple type, void *argument)
{
	return object_name_is_for_type(((Form_pg_type) GETSTRUCT(type))->oid);
}

bool
named_objects_can_occur(const Declaration *declaration)
{
	return type_walk(declaration->results, is_stored_as_name, NULL);
}

/* Returns the error of the work, if any.  Only a cancel ends the statement. */
static ErrorData *
attempt(void (*work)(void *note), Note *note)
{
	ErrorData *error = subtransaction_try(work, note);

	if (error != NULL && error->sqlerrcode == ERRCODE_QUERY_CANCELED)
		ReThrowError(error);
	return error;
}

void
named_objects_note(const Node *statement, const List *declarations)
{
	ListCell *cell;

	if (!can_rename_or_drop(statement))
		return;
	foreach (cell, declarations)
	{
		const Declaration *declaration = lfirst(cell);

		/* A function that cannot be read must not be in the way of DROP, least of all its own. */
		if (named_objects_can_occur(declaration))
			(void) attempt(note_names, add_note(statement, declaration->function));
	}
}

static dm_bytes
new_name(Oid type, dm_bytes name, void *argument)
{
	const Note *note = argument;
	const NamedObject *entry = hash_search(note->objects, &(ObjectName){type, name}, HASH_FIND, NULL);

	return entry != NULL && entry->new_name.data != NULL ? entry->new_name : name;
}

static void
store_new_names(void *argument)
{
	Note *note = argument;
	int level = NewGUCNestLevel();

	if (note->owner != GetUserId() && (LockTimeout == 0 || LockTimeout > PATIENCE_MS))
		set_config_option("lock_timeout", CppAsString2(PATIENCE_MS), PGC_USERSET, PGC_S_SESSION,
						  GUC_ACTION_SAVE, true, 0, false);
	follow_object_names(note->function, new_name, note);
	AtEOXact_GUC(false, level);
}

static void
follow_note(Note *note)
{
	HASH_SEQ_STATUS scan;
	bool changed = false;

	hash_seq_init(&scan, note->objects);
	for (NamedObject *entry; (entry = hash_seq_search(&scan)) != NULL;)
	{
		Oid object;

		if (!OidIsValid(entry->object) || object_name_find(entry->name.type, entry->name.bytes, &object))
			continue;
		entry->new_name = object_name_from_oid(entry->name.type, entry->object);
		changed = true;
	}

	ErrorData *error = changed ? attempt(store_new_names, note) : NULL;

	if (error != NULL)
		ereport(
			WARNING, errcode(error->sqlerrcode),
			errmsg("lookup function %s keeps the old name of an object", format_procedure(note->function)),
			errdetail("The cause is: %s.", error->message), errhint("Its owner should refresh it."));
}

void
named_objects_follow(const Node *statement)
{
	List *own = NIL;
	ListCell *cell;

	foreach (cell, notes)
	{
		if (((Note *) lfirst(cell))->statement == statement)
			own = lappend(own, lfirst(cell));
	}
	foreach (cell, own)
	{
		follow_note(lfirst(cell));
		MemoryContextDelete(((Note *) lfirst(cell))->context);
	}
}
