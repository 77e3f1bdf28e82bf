/*
 * A call site: a place in a query that passes a value as its first argument.
 * It keeps the last few values open, so that the cost of a call does not grow
 * with the size of the value, however that arrives.
 */
#ifndef DETMPHF_CALL_SITE_H
#define DETMPHF_CALL_SITE_H

#include "access/detoast.h"
#include "fmgr.h"

#include "pg/value/cache.h"
#include "pg/base/host.h"
#include "pg/value/reader.h"

#define SITE_BINDINGS 4

/* What the function does with its value. */
typedef enum CallSiteUse
{
	SITE_INSPECT,
	SITE_LOOKUP,	  /* the second argument is a key */
	SITE_LOOKUP_MANY, /* the second argument is an array of keys */
	SITE_CONTAINS,
	SITE_GET /* the result is a dictionary's payload */
} CallSiteUse;

/* One open value.  It is in use if it has a reader. */
typedef struct Binding
{
	Reader *reader;
	dm_bytes identity; /* a copy of the bytes by which its datum is known */
	uint64 epoch;
	MemoryContext context;
} Binding;

typedef struct CallSite
{
	/* Shortcuts to the latest reader, for the two most common sources. */
	Reader *constant;
	Reader *toasted;
	uint64 toasted_epoch;
	uint8 toast_pointer[TOAST_POINTER_SIZE];

	bool is_constant;
	bool is_computed;		 /* by a function, anew for each call */
	bool has_stored_literal; /* in the key, and has not been warned of */
	Oid key_type;
	Oid key_collation;
	Oid payload_type;
	uint32 next_binding;
	Binding bindings[SITE_BINDINGS];
} CallSite;

/* The part of call_site_reader that no shortcut answers. */
extern Reader *call_site_find_reader(FunctionCallInfo fcinfo, CallSiteUse use);

/* The reader for this call's value, valid until the site's next call. */
DM_INLINE Reader *
call_site_reader(FunctionCallInfo fcinfo, CallSiteUse use)
{
	const CallSite *site = fcinfo->flinfo->fn_extra;
	const char *datum = PG_GETARG_POINTER(0);

	if (likely(site != NULL))
	{
		if (site->constant != NULL)
			return site->constant;
		if (site->toasted != NULL && site->toasted_epoch == cache_epoch && VARATT_IS_EXTERNAL_ONDISK(datum) &&
			memcmp(datum, site->toast_pointer, TOAST_POINTER_SIZE) == 0)
			return site->toasted;
	}
	return call_site_find_reader(fcinfo, use);
}

#endif
