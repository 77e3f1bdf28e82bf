/*
 * The differences between PostgreSQL 14 and 18.  Include it after postgres.h.
 */
#ifndef DETMPHF_COMPAT_H
#define DETMPHF_COMPAT_H

#if PG_VERSION_NUM < 140000
#error "detmphf needs PostgreSQL 14 or later"
#endif

/* A new major version can compile without a warning and still change what a callback must do. */
#if PG_VERSION_NUM >= 190000 && !defined(UNTESTED_POSTGRES)
#error "detmphf is tested on PostgreSQL 14 to 18 only.  To build anyway, run make UNTESTED_POSTGRES=1"
#endif

/* The varlena macros left postgres.h in 16. */
#if PG_VERSION_NUM >= 160000
#include "varatt.h"
#endif

#if PG_VERSION_NUM < 150000
#define MarkGUCPrefixReserved(prefix) EmitWarningsOnPlaceholders(prefix)
#endif

/* An array of every setting, placeholders included. */
#if PG_VERSION_NUM >= 160000
#define all_settings(count) get_guc_variables(count)
#else
#define all_settings(count) (*(count) = GetNumConfigOptions(), get_guc_variables())
#endif

/* What names a relation's file. */
#if PG_VERSION_NUM >= 160000
#define relation_file(relation) ((relation)->rd_locator)
#else
#define relation_file(relation) ((relation)->rd_node)
#endif

#define HAVE_BULK_WRITE (PG_VERSION_NUM >= 170000)

/* The layout of a generic WAL record is private to the server, but fixed within a major version. */
#ifdef UNTESTED_POSTGRES
#define GENERIC_WAL_FORMAT_IS_KNOWN 0
#else
#define GENERIC_WAL_FORMAT_IS_KNOWN 1
#endif

/* old_snapshot_threshold was removed in 17. */
#if PG_VERSION_NUM >= 170000
#define test_for_old_snapshot(snapshot, relation, page) ((void) 0)
#else
#define test_for_old_snapshot(snapshot, relation, page) TestForOldSnapshot(snapshot, relation, page)
#endif

#if PG_VERSION_NUM >= 180000
#define vacuum_delay() vacuum_delay_point(false)
#define count_index_search(scan) ((scan)->instrument ? (void) (scan)->instrument->nsearches++ : (void) 0)
#else
#define vacuum_delay() vacuum_delay_point()
#define count_index_search(scan) ((void) 0)
#endif

/* From 16 on, an update may need entries in the summarizing indexes alone. */
#if PG_VERSION_NUM >= 160000
#define UpdateIndexes TU_UpdateIndexes
#define only_summarizing(indexes) ((indexes) == TU_Summarizing)
#define insert_index_entries(target, slot, estate, summarizing) \
	ExecInsertIndexTuples(target, slot, estate, false, false, NULL, NIL, summarizing)
#else
#define UpdateIndexes bool
#define only_summarizing(indexes) false
#define insert_index_entries(target, slot, estate, summarizing) \
	ExecInsertIndexTuples(target, slot, estate, false, false, NULL, NIL)
#endif

/* Each of these took another argument in 17. */
#if PG_VERSION_NUM >= 170000
#define lock_held_by_me(tag, mode) LockHeldByMe(tag, mode, false)
#define rebuild_index(index, skip_constraint_checks, persistence) \
	reindex_index(NULL, index, skip_constraint_checks, persistence, &(ReindexParams){0})
#else
#define lock_held_by_me(tag, mode) LockHeldByMe(tag, mode)
#define rebuild_index(index, skip_constraint_checks, persistence) \
	reindex_index(index, skip_constraint_checks, persistence, &(ReindexParams){0})
#endif

/* Virtual generated columns and temporal foreign keys came in 18. */
#if PG_VERSION_NUM >= 180000
#define expand_virtual_columns(expression, table) \
	((Expr *) expand_generated_columns_in_expr((Node *) (expression), table, 1))
#define constraint_has_period(constraint) ((constraint)->conperiod)
#else
#define expand_virtual_columns(expression, table) (expression)
#define constraint_has_period(constraint) false
#endif

/* Did the current transaction make the relation's file? */
#if PG_VERSION_NUM >= 160000
#define relation_file_is_new(relation) \
	((relation)->rd_createSubid != InvalidSubTransactionId || \
	 (relation)->rd_firstRelfilelocatorSubid != InvalidSubTransactionId)
#else
#define relation_file_is_new(relation) \
	((relation)->rd_createSubid != InvalidSubTransactionId || \
	 (relation)->rd_firstRelfilenodeSubid != InvalidSubTransactionId)
#endif

#if PG_VERSION_NUM >= 160000
#define schema_aclcheck(schema, role, mode) object_aclcheck(NamespaceRelationId, schema, role, mode)
#define function_aclcheck(function, role, mode) object_aclcheck(ProcedureRelationId, function, role, mode)
#else
#define schema_aclcheck(schema, role, mode) pg_namespace_aclcheck(schema, role, mode)
#define function_aclcheck(function, role, mode) pg_proc_aclcheck(function, role, mode)
#endif

#if PG_VERSION_NUM >= 160000
#define relation_file_number(relation) ((relation)->rd_locator.relNumber)
#else
#define relation_file_number(relation) ((relation)->rd_node.relNode)
#endif

/* Until 18 the caller gave the room for the snapshot. */
#if PG_VERSION_NUM >= 180000
#define toast_snapshot(room) ((void) (room), get_toast_snapshot())
#else
#define toast_snapshot(room) (init_toast_snapshot(room), (room))
#endif

/* From 15 on, the constant that the planner makes of a parameter keeps its location in the statement. */
#define FOLDED_PARAMETER_HAS_LOCATION (PG_VERSION_NUM >= 150000)

/* Before 15, every custom scan had to be able to project. */
#if PG_VERSION_NUM < 150000
#define CUSTOMPATH_SUPPORT_PROJECTION 0
#endif

/* From 18 on, a path counts the disabled nodes in it, which earlier versions add to its cost. */
#if PG_VERSION_NUM >= 180000
#define inherit_disabled_nodes(path, outer, inner) \
	((path)->disabled_nodes = (outer)->disabled_nodes + (inner)->disabled_nodes)
#define cost_of_switching_off(enabled) 0
#else
#define inherit_disabled_nodes(path, outer, inner) ((void) 0)
#define cost_of_switching_off(enabled) ((enabled) ? 0 : disable_cost)
#endif

/* Analyzes a statement, and infers the types of its parameters. */
#if PG_VERSION_NUM >= 150000
#define analyze_with_any_parameters(statement, text, types, count) \
	parse_analyze_varparams(statement, text, types, count, NULL)
#else
#define analyze_with_any_parameters(statement, text, types, count) \
	parse_analyze_varparams(statement, text, types, count)
#endif

/* The columns and operators of a foreign key, from its row of pg_constraint. */
#if PG_VERSION_NUM >= 150000
#define read_foreign_key(row, count, columns, referred, operators) \
	DeconstructFkConstraintRow(row, count, columns, referred, operators, NULL, NULL, NULL, NULL)
#else
#define read_foreign_key(row, count, columns, referred, operators) \
	DeconstructFkConstraintRow(row, count, columns, referred, operators, NULL, NULL)
#endif

/* From 18 on, a grouped column refers to an entry of the range table that lists what is grouped by. */
#if PG_VERSION_NUM >= 180000
#define grouped_expressions(entry) ((entry)->groupexprs)
#else
#define grouped_expressions(entry) NIL
#endif

/* The executor's check of the privileges on a plan's tables. */
#if PG_VERSION_NUM >= 160000
#define check_plan_privileges(plan, raise) ExecCheckPermissions((plan)->rtable, (plan)->permInfos, raise)
#else
#define check_plan_privileges(plan, raise) ExecCheckRTPerms((plan)->rtable, raise)
#endif

/* Rewrites an expression over a table in terms of one of its partitions, at any depth. */
#if PG_VERSION_NUM >= 160000
#define translate_to_descendant(root, expression, descendant, ancestor) \
	adjust_appendrel_attrs_multilevel(root, expression, descendant, ancestor)
#else
#define translate_to_descendant(root, expression, descendant, ancestor) \
	adjust_appendrel_attrs_multilevel(root, expression, (descendant)->relids, (ancestor)->relids)
#endif

#endif
