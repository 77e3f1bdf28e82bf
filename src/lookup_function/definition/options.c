/*
 * Takes a lookup function's own options out of an options string.
 */
#include "postgres.h"

#include "lib/stringinfo.h"

#include "core/base/option_list.h"
#include "lookup_function/definition/options.h"
#include "pg/base/host.h"

static void
set_once(dm_token *option, const char *name, dm_token value)
{
	if (option->text != NULL)
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("option \"%s\" is given more than once", name),
				errdetail("It has the values \"%.*s\" and \"%.*s\".", dm_token_shown(*option), option->text,
						  dm_token_shown(value), value.text),
				errhint("Keep one of them."));
	*option = value;
}

static _Noreturn void
refuse_value(const char *name, dm_token value, const char *allowed)
{
	ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
			errmsg("invalid value for option \"%s\": \"%.*s\"", name, dm_token_shown(value), value.text),
			errdetail("Valid values are %s.", allowed));
}

static int32
parse_keys(dm_token value)
{
	const char *decimal = pnstrdup(value.text, value.length);
	int64 count = decimal[strspn(decimal, "0123456789")] == '\0' ? strtol(decimal, NULL, 10) : 0;

	if (count < 1 || count > FUNC_MAX_ARGS)
		refuse_value("keys", value, psprintf("the numbers from 1 to %d", FUNC_MAX_ARGS));
	return (int32) count;
}

FunctionOptions
function_options_parse(const char *options)
{
	dm_token input = {options, strlen(options)};
	dm_token keys = {0};
	dm_token storage = {0};
	dm_token name;
	dm_token value;
	StringInfoData others;
	dm_env env;

	host_init(&env, CurrentMemoryContext);
	initStringInfo(&others);
	while (dm_take_option(&env, &input, &name, &value))
	{
		if (dm_token_is(name, "keys"))
			set_once(&keys, "keys", value);
		else if (dm_token_is(name, "storage"))
			set_once(&storage, "storage", value);
		else
			appendStringInfo(&others, "%.*s ", (int) (input.text - name.text), name.text);
	}
	if (storage.text != NULL && !dm_token_is(storage, "auto") && !dm_token_is(storage, "inline"))
		refuse_value("storage", storage, "auto and inline");
	return (FunctionOptions){
		.keys = keys.text != NULL ? parse_keys(keys) : 0,
		.always_inline = storage.text != NULL && dm_token_is(storage, "inline"),
		.for_dictionary = others.data,
	};
}
