/*
 * Work that may fail without failing the transaction.
 */
#ifndef DETMPHF_SUBTRANSACTION_H
#define DETMPHF_SUBTRANSACTION_H

/*
 * Runs work in a subtransaction, and in a memory context that ends with it.
 * Returns NULL, or the error for which it was rolled back, in the caller's
 * context.  The caller must throw again what it cannot ignore, such as a cancel.
 */
extern ErrorData *subtransaction_try(void (*work)(void *argument), void *argument);

#endif
