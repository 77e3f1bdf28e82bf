/*
 * Locks and checks the objects that results name.
 *
 * DDL cannot see a dictionary that is not committed.  So a build locks each
 * object before it reads its name, and a rename or a drop waits for the build.
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/catalog.h"
#include "catalog/namespace.h"
#include "catalog/objectaddress.h"
#include "catalog/pg_namespace.h"
#include "miscadmin.h"
#include "utils/acl.h"
#include "utils/hsearch.h"

#include "lookup_function/build/named_results.h"
#include "lookup_function/dependents/restore_order.h"
#include "lookup_function/types/locks.h"
#include "lookup_function/types/reencode.h"
#include "lookup_function/types/type_walk.h"
#include "pg/base/compat.h"
#include "pg/types/object_name.h"

/* Only in a schema that the role may use, so that a stranger cannot hold up its DDL. */
static void
hold_object(Oid class, Oid object, void *unused)
{
	Oid schema;

	if ((object >= FirstNormalObjectId || class == NamespaceRelationId) &&
		object_name_schema(class, object, &schema) &&
		schema_aclcheck(schema, GetUserId(), ACL_USAGE) == ACLCHECK_OK)
		locks_hold_object(class, object);
}

/* Why a lookup column could not find the object in a restore, or NULL if it could. */
static const char *
reason_to_refuse(Oid class, Oid object)
{
	Oid schema;

	if (object < FirstNormalObjectId || !object_name_schema(class, object, &schema))
		return NULL;
	if (isAnyTempNamespace(schema))
		return "A dump leaves out temporary objects.";
	if (IsToastNamespace(schema))
		return "A restore gives it another name.";
	if (restore_order_is_late(class, object))
		return "A restore creates it only after loading the rows that may call the function.";
	return NULL;
}

static HTAB *
create_object_set(void)
{
	HASHCTL control = {
		.keysize = sizeof(ObjectAddress), .entrysize = sizeof(ObjectAddress), .hcxt = CurrentMemoryContext};

	return hash_create("detmphf named results", 16, &control, HASH_ELEM | HASH_BLOBS | HASH_CONTEXT);
}

/* Returns whether the object is new to the set. */
static bool
add_object(HTAB *set, Oid class, Oid object)
{
	bool known;

	hash_search(set, &(ObjectAddress){class, object, 0}, HASH_ENTER, &known);
	return !known;
}

static void
refuse_if_unrestorable(Oid class, Oid object)
{
	const char *reason = reason_to_refuse(class, object);

	if (reason != NULL)
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("a result of a lookup function cannot name %s",
					   getObjectDescription(&(ObjectAddress){class, object, 0}, false)),
				errdetail_internal("%s", reason),
				errhint("Leave it out of the query, or return its name as text."));
}

/* Locks an object the first time that the build names it, and fails if no result may. */
static void
admit_object(Oid class, Oid object, void *admitted)
{
	if (!add_object(admitted, class, object))
		return;
	hold_object(class, object, NULL);
	refuse_if_unrestorable(class, object);
}

void
named_results_watch(Codec *payloads)
{
	ObjectVisitor *visitor = palloc(sizeof(ObjectVisitor));

	*visitor = (ObjectVisitor){admit_object, create_object_set()};
	payloads->tree->object_visitor = visitor;
}

/* Visits each object that a stored name is made of, if it still means one. */
static dm_bytes
visit_name(Oid type, dm_bytes name, void *visitor)
{
	Oid object;

	if (object_name_find(type, name, NULL, &object))
		(void) object_name_from_oid(type, object, visitor);
	return name;
}

static void
hold_names(void *function)
{
	reencode_visit_names(*(Oid *) function, visit_name, &(ObjectVisitor){hold_object, NULL});
}

void
named_results_hold(Oid function)
{
	Declaration *declaration = declaration_read(function, NULL);

	/* A refresh is also the cure for a dictionary that cannot be read. */
	if (declaration != NULL && type_walk_finds_object_name(declaration->results))
		(void) change_attempt(hold_names, &function);
}

static void
check_object(Oid class, Oid object, void *checked)
{
	if (add_object(checked, class, object))
		refuse_if_unrestorable(class, object);
}

void
named_results_check(Oid function)
{
	reencode_visit_names(function, visit_name, &(ObjectVisitor){check_object, create_object_set()});
}
