/*
 * What the parser knew about the arguments of a call.
 */
#ifndef DETMPHF_ARGUMENTS_H
#define DETMPHF_ARGUMENTS_H

#include "fmgr.h"
#include "nodes/primnodes.h"

/* NULL if the call has no expression, as when it comes from C. */
extern Node *argument_expression(FunctionCallInfo fcinfo, int32 number);

extern Oid argument_type(FunctionCallInfo fcinfo, int32 number);
extern Oid argument_element_type(FunctionCallInfo fcinfo, int32 number);

/* The element type of an array, or of a detmphf_untyped_array.  Any other type gives itself. */
extern Oid element_or_self(Oid type);

/* The argument's own, which the call's may not be: other arguments shape that. */
extern Oid argument_collation(FunctionCallInfo fcinfo, int32 number);

#endif
