/*
 * Follows pg_depend from a function to the tables that a new dictionary affects.
 *
 * Functions, operators, views and domains store nothing, but pass the
 * dependency on.  Objects may be dropped during the walk, and are then skipped.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/pg_amop.h"
#include "catalog/pg_amproc.h"
#include "catalog/pg_attrdef.h"
#include "catalog/pg_class.h"
#include "catalog/pg_constraint.h"
#include "catalog/pg_depend.h"
#include "catalog/pg_index.h"
#include "catalog/pg_operator.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_rewrite.h"
#include "catalog/pg_statistic_ext.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "utils/fmgroids.h"
#include "utils/hsearch.h"
#include "utils/lsyscache.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"

#include "lookup_function/dependents/dependents.h"
#include "lookup_function/dependents/mentions.h"

typedef struct ListedTable
{
	Oid table; /* the hash key */
	DependentTable *entry;
} ListedTable;

/* A table can have thousands of partitions, so nothing here searches a list of tables. */
typedef struct Walk
{
	Dependents *found;
	HTAB *visited;		 /* of ObjectAddress */
	HTAB *listed;		 /* of ListedTable */
	List *string_bodies; /* to be searched for the names of functions */
	List *unvalidated_domains;
	bool lock_only; /* tables found from now on have no work to do */
} Walk;

static void visit(Walk *walk, Oid class, Oid object);

/*
 * The ObjectAddresses that depend on an object, or on any column of it.
 * Uncommitted ones only set *adding.
 */
static List *
scan_dependents(const ObjectAddress *object, TransactionId *adding)
{
	Relation catalog = table_open(DependRelationId, AccessShareLock);
	ScanKeyData keys[2];
	SnapshotData dirty;
	List *dependents = NIL;

	ScanKeyInit(&keys[0], Anum_pg_depend_refclassid, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(object->classId));
	ScanKeyInit(&keys[1], Anum_pg_depend_refobjid, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(object->objectId));
	InitDirtySnapshot(dirty);

	SysScanDesc scan =
		systable_beginscan(catalog, DependReferenceIndexId, true, &dirty, lengthof(keys), keys);

	for (HeapTuple tuple; HeapTupleIsValid(tuple = systable_getnext(scan));)
	{
		Form_pg_depend row = (Form_pg_depend) GETSTRUCT(tuple);

		if (TransactionIdIsValid(dirty.xmin))
		{
			*adding = dirty.xmin;
			continue;
		}

		ObjectAddress *dependent = palloc(sizeof(ObjectAddress));

		ObjectAddressSubSet(*dependent, row->classid, row->objid, row->objsubid);
		dependents = lappend(dependents, dependent);
	}
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return dependents;
}

/*
 * The fixed part of an object's row, or NULL if it is gone.  It is read past
 * the caches, which do not yet know of a transaction that has just committed.
 */
static void *
read_row(Oid class, Oid index, Oid object)
{
	Relation catalog = table_open(class, AccessShareLock);
	ScanKeyData key;

	ScanKeyInit(&key, 1, BTEqualStrategyNumber, F_OIDEQ, ObjectIdGetDatum(object));

	SysScanDesc scan = systable_beginscan(catalog, index, true, SnapshotSelf, 1, &key);
	HeapTuple tuple = systable_getnext(scan);
	void *row = HeapTupleIsValid(tuple) ? GETSTRUCT(heap_copytuple(tuple)) : NULL;

	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return row;
}

/* Lists the table that holds a dependent.  Returns its entry, or NULL if there is nothing to add to it. */
static DependentTable *
add_table(Walk *walk, Oid table, const ObjectAddress *dependent)
{
	Form_pg_class class = read_row(RelationRelationId, ClassOidIndexId, table);

	if (class == NULL || (class->relkind != RELKIND_RELATION && class->relkind != RELKIND_MATVIEW &&
						  class->relkind != RELKIND_PARTITIONED_TABLE))
		return NULL;
	if (!OidIsValid(walk->found->example.classId))
		walk->found->example = *dependent;

	bool known;
	ListedTable *listed = hash_search(walk->listed, &table, HASH_ENTER, &known);

	if (!known)
	{
		listed->entry = palloc0(sizeof(DependentTable));
		listed->entry->table = table;
		listed->entry->partitioned = class->relkind == RELKIND_PARTITIONED_TABLE;
		walk->found->tables = lappend(walk->found->tables, listed->entry);
	}
	return walk->lock_only ? NULL : listed->entry;
}

/*
 * Lists the column only if it is a stored generated one, since no other holds the
 * results of its expression.
 */
static void
add_if_generated(Walk *walk, Oid table, AttrNumber column)
{
	HeapTuple tuple = SearchSysCacheAttNum(table, column);

	if (!HeapTupleIsValid(tuple))
		return;

	bool stored = ((Form_pg_attribute) GETSTRUCT(tuple))->attgenerated == ATTRIBUTE_GENERATED_STORED;

	ReleaseSysCache(tuple);

	DependentTable *entry =
		stored ? add_table(walk, table, &(ObjectAddress){RelationRelationId, table, column}) : NULL;

	if (entry != NULL)
		entry->generated_columns = bms_add_member(entry->generated_columns, column);
}

static void
add_index(Walk *walk, const ObjectAddress *dependent)
{
	Form_pg_index index = read_row(IndexRelationId, IndexRelidIndexId, dependent->objectId);
	DependentTable *entry = index != NULL ? add_table(walk, index->indrelid, dependent) : NULL;

	if (entry == NULL)
		return;
	entry->indexes = list_append_unique_oid(entry->indexes, dependent->objectId);
	if (!entry->partitioned && index->indisvalid)
		walk->found->statistics_tables = lappend_oid(walk->found->statistics_tables, entry->table);
}

/*
 * Lists an index or a column, and notes a partition key as an obstacle.  If a column
 * depends on a type, the walk goes on to what depends on the table's row type.
 */
static void
add_relation(Walk *walk, const ObjectAddress *dependent, Oid referenced_class)
{
	Form_pg_class class = read_row(RelationRelationId, ClassOidIndexId, dependent->objectId);

	if (class == NULL)
		return;
	if (class->relkind == RELKIND_INDEX || class->relkind == RELKIND_PARTITIONED_INDEX)
		add_index(walk, dependent);
	else if (dependent->objectSubId == 0)
	{
		/* Of a table itself, only a partition key has an expression. */
		if (class->relkind == RELKIND_PARTITIONED_TABLE &&
			(referenced_class != TypeRelationId || !OidIsValid(class->reloftype)))
			walk->found->obstacle = *dependent;
	}
	else
	{
		/* PostgreSQL 14 records a generation expression under its column. */
		add_if_generated(walk, dependent->objectId, (AttrNumber) dependent->objectSubId);
		if (referenced_class != TypeRelationId)
			return;

		DependentTable *entry = add_table(walk, dependent->objectId, dependent);

		if (entry != NULL)
			entry->domain_columns = bms_add_member(entry->domain_columns, dependent->objectSubId);
		visit(walk, TypeRelationId, class->reltype);
	}
}

/* A NOT VALID constraint is not checked, but its tables are locked so that it cannot become valid. */
static void
add_constraint(Walk *walk, const ObjectAddress *dependent)
{
	Form_pg_constraint constraint = read_row(ConstraintRelationId, ConstraintOidIndexId, dependent->objectId);

	if (constraint == NULL || constraint->contype != CONSTRAINT_CHECK)
		return;
	if (OidIsValid(constraint->contypid))
	{
		if (constraint->convalidated)
		{
			if (!walk->lock_only)
				walk->found->domain_checks =
					list_append_unique_oid(walk->found->domain_checks, dependent->objectId);
			visit(walk, TypeRelationId, constraint->contypid);
		}
		else
			walk->unvalidated_domains = lappend_oid(walk->unvalidated_domains, constraint->contypid);
		return;
	}

	DependentTable *entry = add_table(walk, constraint->conrelid, dependent);

	if (entry != NULL && constraint->convalidated)
		entry->checks = list_append_unique_oid(entry->checks, dependent->objectId);
}

static void
add_rule(Walk *walk, Oid rule_id)
{
	Form_pg_rewrite rule = read_row(RewriteRelationId, RewriteOidIndexId, rule_id);

	if (rule == NULL || rule->ev_type != '0' + CMD_SELECT)
		return;
	if (get_rel_relkind(rule->ev_class) == RELKIND_MATVIEW)
		walk->found->materialized_views =
			list_append_unique_oid(walk->found->materialized_views, rule->ev_class);
	else
		visit(walk, RelationRelationId, rule->ev_class);
}

/* Notes what a refresh must do about the object, or goes on to what depends on it in turn. */
static void
add_dependent(Walk *walk, const ObjectAddress *dependent, Oid referenced_class)
{
	Dependents *found = walk->found;

	switch (dependent->classId)
	{
		case ProcedureRelationId:
		case OperatorRelationId:
			visit(walk, dependent->classId, dependent->objectId);
			break;
		case TypeRelationId:
			/* An array, range or domain over a dependent type, but not the row type of a view. */
			if (referenced_class == TypeRelationId)
				visit(walk, TypeRelationId, dependent->objectId);
			break;
		case RelationRelationId:
			add_relation(walk, dependent, referenced_class);
			break;
		case ConstraintRelationId:
			add_constraint(walk, dependent);
			break;
		case RewriteRelationId:
			add_rule(walk, dependent->objectId);
			break;
		case AttrDefaultRelationId:
		{
			Form_pg_attrdef row = read_row(AttrDefaultRelationId, AttrDefaultOidIndexId, dependent->objectId);

			if (row != NULL)
				add_if_generated(walk, row->adrelid, row->adnum);
			break;
		}
		case StatisticExtRelationId:
		{
			Form_pg_statistic_ext row =
				read_row(StatisticExtRelationId, StatisticExtOidIndexId, dependent->objectId);

			if (row != NULL)
				found->statistics_tables = lappend_oid(found->statistics_tables, row->stxrelid);
			break;
		}
		case AccessMethodOperatorRelationId:
		case AccessMethodProcedureRelationId:
			if (referenced_class != TypeRelationId)
				found->obstacle = *dependent;
			break;
		default:
			/* Policies, triggers and the like call the function afresh each time. */
			break;
	}
}

/* Adds all that depends on the object, directly or not, unless it has been visited. */
static void
visit(Walk *walk, Oid class, Oid object)
{
	ObjectAddress address = {class, object, 0};
	bool visited;

	check_stack_depth();
	CHECK_FOR_INTERRUPTS();
	hash_search(walk->visited, &address, HASH_ENTER, &visited);
	if (visited)
		return;

	List *dependents = scan_dependents(&address, &walk->found->adding);
	ListCell *cell;

	foreach (cell, dependents)
		add_dependent(walk, lfirst(cell), class);

	List *callers = class == ProcedureRelationId ? mentions_find(walk->string_bodies, object) : NIL;

	foreach (cell, callers)
		visit(walk, ProcedureRelationId, lfirst_oid(cell));
}

/* As writers lock them: a parent before its partitions, and otherwise by age. */
static int
compare_lock_order(const ListCell *first, const ListCell *second)
{
	const DependentTable *a = lfirst(first);
	const DependentTable *b = lfirst(second);

	if (a->partitioned != b->partitioned)
		return a->partitioned ? -1 : 1;
	return (a->table > b->table) - (a->table < b->table);
}

static HTAB *
create_hash(const char *name, Size key_size, Size entry_size)
{
	HASHCTL control = {.keysize = key_size, .entrysize = entry_size, .hcxt = CurrentMemoryContext};

	return hash_create(name, 16, &control, HASH_ELEM | HASH_BLOBS | HASH_CONTEXT);
}

/* The tables come in the order in which they are to be locked. */
static Dependents *
find(Oid function, List *string_bodies)
{
	Dependents *found = palloc0(sizeof(Dependents));
	Walk walk = {
		.found = found,
		.visited = create_hash("detmphf visited objects", sizeof(ObjectAddress), sizeof(ObjectAddress)),
		.listed = create_hash("detmphf dependent tables", sizeof(Oid), sizeof(ListedTable)),
		.string_bodies = string_bodies,
	};
	ListCell *cell;

	visit(&walk, ProcedureRelationId, function);
	walk.lock_only = true;
	foreach (cell, walk.unvalidated_domains)
		visit(&walk, TypeRelationId, lfirst_oid(cell));
	hash_destroy(walk.visited);
	hash_destroy(walk.listed);

	list_sort(found->tables, compare_lock_order);
	list_sort(found->statistics_tables, list_oid_cmp);
	list_deduplicate_oid(found->statistics_tables);
	if (OidIsValid(found->obstacle.classId))
		found->example = found->obstacle;
	return found;
}

Dependents *
dependents_find(Oid function)
{
	return find(function, NIL);
}

Dependents *
dependents_find_possible(Oid function)
{
	return find(function, mentions_read_bodies());
}
