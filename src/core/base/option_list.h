/*
 * The syntax of an options string: name=value, as ts_headline takes them.
 */
#ifndef DM_OPTION_LIST_H
#define DM_OPTION_LIST_H

#include "core/base/env.h"

/* A stretch of the options string. */
typedef struct dm_token
{
	const char *text;
	size_t length;
} dm_token;

/*
 * Takes the next option off the front of the input, or returns false at its
 * end.  Commas or white space separate options, and a value may be in quotes.
 */
extern bool dm_take_option(dm_env *env, dm_token *input, dm_token *name, dm_token *value);

/* Whether the token is, or is the start of, this lower-case word, in any letter case. */
extern bool dm_token_is(dm_token token, const char *word);
extern bool dm_token_starts(dm_token token, const char *word);

/* How many of the token's bytes a message shows; never a part of a character. */
extern int32_t dm_token_shown(dm_token token);

#endif
