/*
 * The syntax of an options string.  Nothing here depends on the locale.
 */
#include "core/base/option_list.h"

#include <string.h>

#define SPACES " \t\n\r\f\v"
#define SHOWN_BYTES 64
#define SYNTAX_MESSAGE "invalid syntax in options"
#define SYNTAX_HINT "Write options as name=value, with commas between them."

/* Takes the leading characters that are in the set, or those that are not. */
static dm_token
take_while(dm_env *env, dm_token *input, const char *set, bool in_set)
{
	dm_token taken = {input->text, 0};

	for (; input->length > 0; input->length--, input->text++)
	{
		if ((*input->text != '\0' && strchr(set, *input->text) != NULL) != in_set)
			break;
		dm_poll_at(env, taken.length++);
	}
	return taken;
}

static bool
take_character(dm_token *input, char character)
{
	if (input->length == 0 || *input->text != character)
		return false;
	input->text++;
	input->length--;
	return true;
}

static dm_token
take_value(dm_env *env, dm_token *input, dm_token name)
{
	const char *quote = take_character(input, '\'') ? "'" : take_character(input, '"') ? "\"" : NULL;
	dm_token value = take_while(env, input, quote != NULL ? quote : SPACES ",", false);

	if (quote != NULL && !take_character(input, *quote))
		dm_fail(env, DM_ERROR_OPTION, SYNTAX_MESSAGE, SYNTAX_HINT,
				"The value of \"%.*s\" has no closing quote.", dm_token_shown(name), name.text);
	return value;
}

bool
dm_take_option(dm_env *env, dm_token *input, dm_token *name, dm_token *value)
{
	take_while(env, input, SPACES ",", true);
	if (input->length == 0)
		return false;

	*name = take_while(env, input, SPACES ",=", false);
	take_while(env, input, SPACES, true);
	if (!take_character(input, '='))
		dm_fail(env, DM_ERROR_OPTION, SYNTAX_MESSAGE, SYNTAX_HINT, "\"%.*s\" is not followed by \"=\".",
				dm_token_shown(*name), name->text);
	take_while(env, input, SPACES, true);
	*value = take_value(env, input, *name);
	return true;
}

bool
dm_token_starts(dm_token token, const char *word)
{
	if (token.length > strlen(word))
		return false;
	for (size_t i = 0; i < token.length; i++)
	{
		char letter = token.text[i];

		if ((letter >= 'A' && letter <= 'Z' ? letter - 'A' + 'a' : letter) != word[i])
			return false;
	}
	return true;
}

bool
dm_token_is(dm_token token, const char *word)
{
	return token.length == strlen(word) && dm_token_starts(token, word);
}

int32_t
dm_token_shown(dm_token token)
{
	if (token.length <= SHOWN_BYTES)
		return (int32_t) token.length;

	/* In every server encoding, a character ends wherever an ASCII byte does. */
	int32_t shown = SHOWN_BYTES;

	while (shown > 0 && (uint8_t) token.text[shown - 1] >= 0x80)
		shown--;
	return shown;
}
