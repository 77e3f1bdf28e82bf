/*
 * The options of a lookup function: two of its own, and those of a dictionary.
 */
#ifndef DETMPHF_FUNCTION_OPTIONS_H
#define DETMPHF_FUNCTION_OPTIONS_H

typedef struct FunctionOptions
{
	int32 keys;			  /* the number of key columns, or 0 if it is not given */
	bool always_inline;	  /* storage=inline */
	char *for_dictionary; /* the other options, as they were written */
} FunctionOptions;

/* Fails on bad syntax and on a bad keys or storage.  The other options are left to the build. */
extern FunctionOptions function_options_parse(const char *options);

#endif
