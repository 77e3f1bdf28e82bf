/*
 * DM_ASSERT states a precondition: what the caller must have made sure of.  It
 * is never for stored bytes, whose damage is an error to report.
 *
 * The unit tests and the fuzzers define DM_ASSERTIONS.  Without that, the
 * condition is compiled but not evaluated.
 */
#ifndef DM_ASSERTION_H
#define DM_ASSERTION_H

#ifdef DM_ASSERTIONS
#include <assert.h>
#define DM_ASSERT(condition) assert(condition)
#else
#define DM_ASSERT(condition) ((void) sizeof(!(condition)))
#endif

#endif
