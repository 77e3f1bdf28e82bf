/*
 * Converts a whole dictionary.
 */
#ifndef DETMPHF_FUNCTION_REENCODE_H
#define DETMPHF_FUNCTION_REENCODE_H

#include "lookup_function/definition/definition.h"
#include "lookup_function/types/conversion.h"

/*
 * A copy of the definition, with the dictionary that a build would give for the
 * present types.  The options are those for the payloads.
 */
extern Definition *reencode_definition(const Definition *definition, const Change *change,
									   const ConversionOptions *options);

/* Shows the visitor each name of an object that the function's results hold.  Stores and locks nothing. */
extern void reencode_visit_names(Oid function, MapObjectName visit, void *argument);

/*
 * The definition itself, or a copy in the current memory context that suits the
 * present types.  A copy is needed in the middle of a command that changes them,
 * for example while ALTER TABLE checks a constraint that calls the function.
 */
extern const Definition *reencode_if_needed(const Definition *definition);

#endif
