/*
 * Records what a DDL command touches, so that the triggers need not look at every function.
 *
 * The server tells an event trigger only of the objects that a command names.
 * Its object access hook also hears of each child table, and of each column
 * that is dropped by cascade.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/xact.h"
#include "catalog/namespace.h"
#include "catalog/objectaccess.h"
#include "catalog/objectaddress.h"
#include "catalog/pg_attrdef.h"
#include "catalog/pg_class.h"
#include "catalog/pg_constraint.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"

#include "lookup_function/ddl/command.h"
#include "lookup_function/definition/catalog.h"
#include "lookup_function/types/naming_functions.h"
#include "pg/types/object_name.h"

static object_access_hook_type next_hook = NULL;

/* Commands can be nested, and the innermost is last.  The list is in TopMemoryContext. */
static List *commands = NIL;

Command *
command_current(void)
{
	return commands != NIL ? llast(commands) : NULL;
}

static void
unlink_command(void *command)
{
	commands = list_delete_ptr(commands, command);
}

void
command_begin(const Node *statement)
{
	MemoryContext context =
		AllocSetContextCreate(CurTransactionContext, "detmphf command", ALLOCSET_SMALL_SIZES);
	Command *command = MemoryContextAlloc(context, sizeof(Command));
	MemoryContext caller = MemoryContextSwitchTo(TopMemoryContext);

	*command = (Command){.statement = statement,
						 .tag = nodeTag(statement),
						 .first = GetCurrentCommandId(false),
						 .context = context,
						 .unlink = {.func = unlink_command, .arg = command}};
	MemoryContextRegisterResetCallback(context, &command->unlink);
	commands = lappend(commands, command);
	MemoryContextSwitchTo(caller);
}

void
command_end(Command *command)
{
	MemoryContextDelete(command->context);
}

bool
command_resume(const Node *statement)
{
	int32 depth = list_length(commands);

	while (depth > 0 && ((Command *) list_nth(commands, depth - 1))->statement != statement)
		depth--;
	while (depth > 0 && list_length(commands) > depth)
		command_end(command_current());
	return depth > 0;
}

/* ALTER TABLE renames only the index that it makes into a constraint. */
static bool
can_rename(NodeTag tag, Oid class, Oid object)
{
	return tag == T_RenameStmt || tag == T_AlterObjectSchemaStmt ||
		   (tag == T_AlterTableStmt && class == RelationRelationId &&
			get_rel_relkind(object) == RELKIND_INDEX);
}

/* No build takes the name of a temporary object. */
static bool
can_be_named(Oid class, Oid object)
{
	Oid schema;

	return object_name_schema(class, object, &schema) && !isAnyTempNamespace(schema);
}

/* The constraint may be so new that only SnapshotSelf shows it. */
static Oid
constrained_domain(Oid constraint)
{
	List *rows = catalog_rows(ConstraintRelationId, ConstraintOidIndexId, Anum_pg_constraint_oid, constraint,
							  SnapshotSelf);

	return rows != NIL ? ((Form_pg_constraint) GETSTRUCT((HeapTuple) linitial(rows)))->contypid : InvalidOid;
}

/* Adds one event of the hook to the lists.  The catalogs still show the object as it was. */
static void
record(Command *command, ObjectAccessType access, Oid class, Oid object, int32 column)
{
	if (access == OAT_DROP && column == 0)
	{
		command->dropped = command->dropped || can_be_named(class, object);
		return;
	}

	/* For a parent or a default, the hook gives the OID of the table. */
	if (class == RelationRelationId || class == InheritsRelationId || class == AttrDefaultRelationId)
		command->relations = lappend_oid(command->relations, object);
	else if (class == ProcedureRelationId)
		command->functions = lappend_oid(command->functions, object);
	else if (class == TypeRelationId && access == OAT_POST_ALTER)
		command->types = lappend_oid(command->types, object);
	else if (class == ConstraintRelationId && command->tag == T_AlterDomainStmt)
		command->types = lappend_oid(command->types, constrained_domain(object));

	if (access == OAT_POST_ALTER && column == 0 && can_rename(command->tag, class, object) &&
		can_be_named(class, object))
	{
		ObjectAddress *address = palloc(sizeof(ObjectAddress));

		ObjectAddressSet(*address, class, object);
		command->renamed = lappend(command->renamed, address);
	}
}

static void
on_object_access(ObjectAccessType access, Oid class, Oid object, int column, void *argument)
{
	if (next_hook != NULL)
		next_hook(access, class, object, column, argument);
	if (access != OAT_POST_CREATE && access != OAT_POST_ALTER && access != OAT_DROP)
		return;
	if (class == ProcedureRelationId)
		naming_functions_note_change(object);
	if (commands == NIL)
		return;

	MemoryContext caller = MemoryContextSwitchTo(command_current()->context);

	record(command_current(), access, class, object, column);
	MemoryContextSwitchTo(caller);
}

void
command_init(void)
{
	next_hook = object_access_hook;
	object_access_hook = on_object_access;
}
