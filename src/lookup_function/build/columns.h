/*
 * The columns of a lookup function's query, and the types of the function.
 */
#ifndef DETMPHF_FUNCTION_COLUMNS_H
#define DETMPHF_FUNCTION_COLUMNS_H

#include "executor/tuptable.h"

#include "lookup_function/definition/prototype.h"

/* The function for these columns, of which the first are the key.  Keys is 0 if it was not given. */
extern void columns_derive_prototype(Prototype *prototype, TupleDesc columns, int32 keys);

typedef struct Conversions Conversions;

/*
 * Fails unless the columns fit the function.  A column fits if it has the
 * declared type, or a wider or narrower one of the same kind.  Returns NULL if
 * none needs converting.
 */
extern Conversions *columns_fit(const Prototype *prototype, TupleDesc columns);

/*
 * The values of a deformed row in the declared types, in the current memory
 * context.  Fails if one would change.
 */
extern Datum *columns_convert(Conversions *conversions, TupleTableSlot *row);

#endif
