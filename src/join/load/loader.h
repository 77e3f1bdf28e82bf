/*
 * Loading: running the inner child once, to make the dictionary and the key filter.
 */
#ifndef DETMPHF_JOIN_LOADER_H
#define DETMPHF_JOIN_LOADER_H

#include "join/load/dictionary.h"
#include "join/rows/key_filter.h"

typedef struct Loader
{
	PlanState *child;
	Keys keys;
	ExprContext *expressions;
	const Shape *shape;

	KeyFilter *filter; /* or NULL */
	uint32 filter_keys;

	MemoryContext parent;
	MemoryContext context; /* of the dictionary and the filter's elements, or NULL */
	Dictionary dictionary;
	Size peak_bytes;
} Loader;

/*
 * False if the rows take more than the memory, and none is kept.  With
 * filter_anyway, the filter is then still made, if it has room for their keys.
 */
extern bool loader_load(Loader *loader, Size memory, bool filter_anyway);

/* Withdraws the filter, and frees all that was loaded. */
extern void loader_unload(Loader *loader);

#endif
