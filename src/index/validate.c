/*
 * Checking an operator class.
 *
 * The index never calls an operator: it compares keys as pg/types/key_type.h defines
 * them.  So each operator must be the ordinary equality of types whose keys are
 * interchangeable.
 */
#include "postgres.h"

#include "access/amvalidate.h"
#include "access/htup_details.h"
#include "catalog/pg_amop.h"
#include "catalog/pg_opclass.h"
#include "catalog/pg_type.h"
#include "utils/builtins.h"
#include "utils/catcache.h"
#include "utils/lsyscache.h"
#include "utils/regproc.h"
#include "utils/syscache.h"
#include "utils/typcache.h"

#include "index/index.h"
#include "pg/types/key_type.h"

/* Reports a fault, as the built-in methods do, and returns false. */
static bool
fault(Form_pg_opclass class, const char *detail)
{
	ereport(INFO,
			(errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
			 errmsg("operator class \"%s\" of access method detmphf is not valid", NameStr(class->opcname)),
			 errdetail_internal("%s", detail)));
	return false;
}

static bool
is_ordinary_equality(Oid operator, Oid type)
{
	Oid btree_family = lookup_type_cache(type, TYPECACHE_BTREE_OPFAMILY)->btree_opf;

	return get_op_opfamily_strategy(operator, btree_family) == BTEqualStrategyNumber;
}

/* Reports the first fault, if any, and returns whether there was none. */
static bool
check_operator(Form_pg_opclass class, Form_pg_amop member)
{
	const KeyType *left = key_type_find(member->amoplefttype);
	const KeyType *right = key_type_find(member->amoprighttype);
	const char *name = format_operator(member->amopopr);

	if (member->amopstrategy != DETMPHF_EQUAL_STRATEGY || member->amoppurpose != AMOP_SEARCH)
		return fault(class, psprintf("Operator %s is not a search operator of strategy 1.", name));
	if (!check_amop_signature(member->amopopr, BOOLOID, member->amoplefttype, member->amoprighttype))
		return fault(class, psprintf("Operator %s has the wrong signature.", name));
	if (left == NULL || right == NULL || left->stored_as != right->stored_as)
		return fault(class, psprintf("Operator %s compares types that the index cannot compare.", name));
	if (!is_ordinary_equality(member->amopopr, member->amoplefttype))
		return fault(class, psprintf("Operator %s is not the equality of its types.", name));
	return true;
}

/* Also requires an operator for each pair of the family's types.  Reports every faulty one. */
static bool
check_operators(Form_pg_opclass class)
{
	CatCList *members = SearchSysCacheList1(AMOPSTRATEGY, ObjectIdGetDatum(class->opcfamily));
	List *types = list_make1_oid(class->opcintype);
	bool valid = true;

	for (int i = 0; i < members->n_members; i++)
	{
		Form_pg_amop member = (Form_pg_amop) GETSTRUCT(&members->members[i]->tuple);

		valid &= check_operator(class, member);
		types = list_append_unique_oid(types, member->amoplefttype);
		types = list_append_unique_oid(types, member->amoprighttype);
	}
	ReleaseCatCacheList(members);

	ListCell *left;
	ListCell *right;

	foreach (left, types)
		foreach (right, types)
			if (!OidIsValid(get_opfamily_member(class->opcfamily, lfirst_oid(left), lfirst_oid(right),
												DETMPHF_EQUAL_STRATEGY)))
				valid = fault(class,
							  psprintf("Its family has no operator for types %s and %s.",
									   format_type_be(lfirst_oid(left)), format_type_be(lfirst_oid(right))));
	return valid;
}

bool
detmphf_validate(Oid opclass)
{
	HeapTuple row = SearchSysCache1(CLAOID, ObjectIdGetDatum(opclass));

	if (!HeapTupleIsValid(row))
		elog(ERROR, "cache lookup failed for operator class %u", opclass);

	Form_pg_opclass class = (Form_pg_opclass) GETSTRUCT(row);
	bool valid = check_operators(class);
	CatCList *functions = SearchSysCacheList1(AMPROCNUM, ObjectIdGetDatum(class->opcfamily));

	if (functions->n_members > 0)
		valid = fault(class, "Its family has support functions, and the index uses none.");
	ReleaseCatCacheList(functions);
	ReleaseSysCache(row);
	return valid;
}
