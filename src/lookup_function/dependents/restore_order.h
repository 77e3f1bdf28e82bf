/*
 * Whether a restore could create what a lookup column needs before it loads the column's table.
 */
#ifndef DETMPHF_FUNCTION_RESTORE_ORDER_H
#define DETMPHF_FUNCTION_RESTORE_ORDER_H

/*
 * For a relation or function that was just created or altered.  Fails if a
 * dependency that this transaction has added leaves a generated column with a
 * lookup function that pg_dump cannot put before the column's table.
 */
extern void restore_order_check(Oid class, Oid object);

/* Whether a restore creates the object only after it has loaded the rows of tables. */
extern bool restore_order_is_late(Oid class, Oid object);

#endif
