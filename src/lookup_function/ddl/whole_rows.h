/*
 * Whether an expression can tell that a function's row result has gained or lost a field.
 */
#ifndef DETMPHF_FUNCTION_WHOLE_ROWS_H
#define DETMPHF_FUNCTION_WHOLE_ROWS_H

/* False only if no stored result, index or constraint can be affected. */
extern bool whole_rows_are_used(Oid function);

#endif
