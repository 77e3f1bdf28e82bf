/*
 * Gives an overload of 0.2.0 the privileges of the function whose calls it took.
 *
 * The overload was made with default privileges.  Where a role's entry is no
 * longer the default, someone has chosen it, and it stays.
 *
 * GRANT would not do.  In a script it also records the result as the extension's
 * initial privileges, which pg_dump leaves out, so a restore would undo it.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/dependency.h"
#include "catalog/indexing.h"
#include "catalog/pg_proc.h"
#include "fmgr.h"
#include "miscadmin.h"
#include "utils/acl.h"
#include "utils/array.h"
#include "utils/rel.h"
#include "utils/syscache.h"

PG_FUNCTION_INFO_V1(detmphf_copy_privileges);

typedef struct Function
{
	HeapTuple row;
	Form_pg_proc form;
	Acl *acl; /* never NULL */
} Function;

static Function
read_function(Oid oid)
{
	HeapTuple row = SearchSysCacheCopy1(PROCOID, ObjectIdGetDatum(oid));
	bool is_null;

	if (!HeapTupleIsValid(row))
		elog(ERROR, "cache lookup failed for function %u", oid);

	Form_pg_proc form = (Form_pg_proc) GETSTRUCT(row);
	Datum acl = SysCacheGetAttr(PROCOID, row, Anum_pg_proc_proacl, &is_null);

	return (Function){row, form, is_null ? acldefault(OBJECT_FUNCTION, form->proowner) : DatumGetAclP(acl)};
}

/* The privileges and grant options that the list gives to the role itself, from any grantor. */
static AclMode
rights_of(const Acl *acl, Oid role)
{
	AclMode rights = ACL_NO_RIGHTS;

	for (int32 i = 0; i < ACL_NUM(acl); i++)
		if (ACL_DAT(acl)[i].ai_grantee == role)
			rights |= ACL_DAT(acl)[i].ai_privs;
	return rights;
}

/*
 * The overload's privileges, with the original's for each role that still has the
 * default.  The owner keeps its own.
 */
static Acl *
merge(const Function *original, const Function *overload)
{
	Oid owner = overload->form->proowner;
	Acl *defaults = get_user_default_acl(OBJECT_FUNCTION, owner, overload->form->pronamespace);
	Acl *mentioned = aclconcat(original->acl, overload->acl);
	Acl *merged = overload->acl;

	if (defaults == NULL)
		defaults = acldefault(OBJECT_FUNCTION, owner);
	for (int32 i = 0; i < ACL_NUM(mentioned); i++)
	{
		Oid role = ACL_DAT(mentioned)[i].ai_grantee;
		AclItem item = {.ai_grantee = role, .ai_grantor = owner, .ai_privs = rights_of(original->acl, role)};

		/* One superuser may have installed the extension, and another updated it. */
		if (role == owner || (role == original->form->proowner && superuser_arg(role)))
			continue;
		if (rights_of(overload->acl, role) == rights_of(defaults, role))
			merged = aclupdate(merged, &item, ACL_MODECHG_EQL, owner, DROP_CASCADE);
	}
	return merged;
}

/* Replaces the function's privileges, and records which roles it now depends on. */
static void
store(const Function *function, Acl *acl)
{
	Relation catalog = table_open(ProcedureRelationId, RowExclusiveLock);
	int column = Anum_pg_proc_proacl;
	Datum value = PointerGetDatum(acl);
	bool is_null = false;
	HeapTuple row =
		heap_modify_tuple_by_cols(function->row, RelationGetDescr(catalog), 1, &column, &value, &is_null);
	Oid *old_roles;
	Oid *new_roles;
	int old_count = aclmembers(function->acl, &old_roles);
	int new_count = aclmembers(acl, &new_roles);

	CatalogTupleUpdate(catalog, &row->t_self, row);
	updateAclDependencies(ProcedureRelationId, function->form->oid, 0, function->form->proowner, old_count,
						  old_roles, new_count, new_roles);
	table_close(catalog, RowExclusiveLock);
	CommandCounterIncrement();
}

Datum
detmphf_copy_privileges(PG_FUNCTION_ARGS)
{
	Function original = read_function(PG_GETARG_OID(0));
	Function overload = read_function(PG_GETARG_OID(1));
	Acl *merged = merge(&original, &overload);

	if (!aclequal(merged, overload.acl))
		store(&overload, merged);
	PG_RETURN_VOID();
}
