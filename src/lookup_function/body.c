/*
 * Writes and reads the body of a lookup function.
 *
 * PostgreSQL converts a body between encodings in a dump, so it holds no byte
 * counts: a field ends at the first line that does not start with a space.
 * The base64 code is not PostgreSQL's, because decoding is part of a backend's
 * first call and that code is several times slower.
 */
#include "lookup_function/body.h"

#define FORMAT_NAME "detmphf: "
#define FORMAT_LINE FORMAT_NAME "1\n"
#define QUERY_NAME "query: "
#define SEARCH_PATH_NAME "search_path: "
#define OPTIONS_NAME "options: "
#define DICTIONARY_NAME "dictionary: "

#define HINT "Make lookup functions with detmphf_create_function."

/* Outside the 24 bits that four digits fill. */
#define NOT_A_DIGIT 0x80000000U

static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

static void
check_size(dm_env *env, size_t size)
{
	if (size > (size_t) BODY_MAX_DICTIONARY_MB << 20)
		dm_fail(env, DM_ERROR_LIMIT, "dictionary is too large for a lookup function",
				"Keep it in a bytea column and use detmphf_get, or use a detmphf index.",
				"It takes %zu bytes, and the limit is %d MB.", size, BODY_MAX_DICTIONARY_MB);
}

static char *
put_text(char *at, const char *text)
{
	while (*text != '\0')
		*at++ = *text++;
	return at;
}

static char *
put_field(char *at, const char *name, const char *value)
{
	at = put_text(at, name);
	for (; *value != '\0'; value++)
	{
		*at++ = *value;
		if (*value == '\n')
			*at++ = ' ';
	}
	*at++ = '\n';
	return at;
}

static char *
put_base64(dm_env *env, char *at, dm_bytes bytes)
{
	for (size_t i = 0; i < bytes.size; i += 3)
	{
		size_t left = bytes.size - i;
		uint32_t bits = (uint32_t) bytes.data[i] << 16 | (left > 1 ? bytes.data[i + 1] << 8 : 0) |
						(left > 2 ? bytes.data[i + 2] : 0);

		*at++ = digits[bits >> 18];
		*at++ = digits[bits >> 12 & 63];
		*at++ = (char) (left > 1 ? digits[bits >> 6 & 63] : '=');
		*at++ = (char) (left > 2 ? digits[bits & 63] : '=');
		dm_poll_at(env, i);
	}
	return at;
}

char *
body_write(dm_env *env, const Source *source, dm_bytes dictionary)
{
	check_size(env, dictionary.size);

	uint64_t names = sizeof(FORMAT_LINE QUERY_NAME SEARCH_PATH_NAME OPTIONS_NAME DICTIONARY_NAME "\n\n\n\n");
	uint64_t fields =
		(uint64_t) strlen(source->query) + strlen(source->search_path) + strlen(source->options);
	char *text = dm_alloc(env, names + 2 * fields + (dictionary.size + 2) / 3 * 4, 1);
	char *at = put_text(text, FORMAT_LINE);

	at = put_field(at, QUERY_NAME, source->query);
	at = put_field(at, SEARCH_PATH_NAME, source->search_path);
	at = put_field(at, OPTIONS_NAME, source->options);
	at = put_base64(env, put_text(at, DICTIONARY_NAME), dictionary);
	*put_text(at, "\n") = '\0';
	return text;
}

static _Noreturn void
fail_damaged(dm_env *env, const char *detail)
{
	dm_fail(env, DM_ERROR_DAMAGED, "body of lookup function is damaged", HINT, "%s", detail);
}

static bool
take_text(dm_bytes *input, const char *text)
{
	size_t length = strlen(text);
	dm_bytes taken;

	return length <= input->size && memcmp(input->data, text, length) == 0 &&
		   dm_take_bytes(input, length, &taken);
}

static void
take_name(dm_env *env, dm_bytes *input, const char *name)
{
	if (!take_text(input, name))
		dm_fail(env, DM_ERROR_DAMAGED, "body of lookup function is damaged", HINT,
				"The line that starts with \"%s\" is missing or out of place.", name);
}

static const char *
take_field(dm_env *env, dm_bytes *input, const char *name)
{
	take_name(env, input, name);

	dm_bytes field;
	size_t size = 0;

	for (; size + 1 < input->size && (input->data[size] != '\n' || input->data[size + 1] == ' '); size++)
		dm_poll_at(env, size);
	if (!dm_take_bytes(input, size, &field) || !take_text(input, "\n"))
		fail_damaged(env, "It ends before the dictionary.");

	char *value = dm_alloc(env, field.size + 1, 1);
	char *at = value;

	for (size_t i = 0; i < field.size; i++)
	{
		if (i == 0 || field.data[i - 1] != '\n')
			*at++ = (char) field.data[i];
		dm_poll_at(env, i);
	}
	*at = '\0';
	return value;
}

void
body_parse(dm_env *env, Body *body, dm_bytes text)
{
	if (!take_text(&text, FORMAT_LINE))
	{
		if (take_text(&text, FORMAT_NAME) && text.size > 0 && text.data[0] >= '2' && text.data[0] <= '9')
			dm_fail(env, DM_ERROR_NEWER, "body of lookup function is of a newer format",
					"Upgrade the detmphf extension.", "This release reads format 1.");
		dm_fail(env, DM_ERROR_FOREIGN, "function body is not that of a lookup function", HINT,
				"Its first line must be \"" FORMAT_NAME "1\".");
	}
	body->source.query = take_field(env, &text, QUERY_NAME);
	body->source.search_path = take_field(env, &text, SEARCH_PATH_NAME);
	body->source.options = take_field(env, &text, OPTIONS_NAME);
	take_name(env, &text, DICTIONARY_NAME);

	if (text.size > 0 && text.data[text.size - 1] == '\n')
		text.size--;
	if (text.size == 0 || text.size % 4 != 0)
		fail_damaged(env, "The dictionary's length is not that of base64.");

	size_t padding = text.data[text.size - 1] != '=' ? 0 : text.data[text.size - 2] != '=' ? 1 : 2;

	body->encoded = text;
	body->dictionary_size = text.size / 4 * 3 - padding;
	check_size(env, body->dictionary_size);
}

/* For each place in a group of four digits: a digit's bits, where they go in three little-endian bytes. */
typedef struct DigitTable
{
	uint32_t bits[4][256];
} DigitTable;

static void
fill_digit_table(DigitTable *table)
{
	for (uint32_t place = 0; place < 4; place++)
	{
		for (uint32_t character = 0; character < 256; character++)
			table->bits[place][character] = NOT_A_DIGIT;
		for (uint32_t digit = 0; digit < 64; digit++)
			table->bits[place][(uint8_t) digits[digit]] = __builtin_bswap32(digit << (26 - 6 * place));
	}
}

DM_INLINE uint32_t
decode_group(const DigitTable *table, const uint8_t *group)
{
	return table->bits[0][group[0]] | table->bits[1][group[1]] | table->bits[2][group[2]] |
		   table->bits[3][group[3]];
}

void
body_decode(dm_env *env, const Body *body, uint8_t *dictionary)
{
	const uint8_t *encoded = body->encoded.data;
	size_t last = body->encoded.size / 4 - 1;
	uint32_t seen = 0;
	DigitTable table;

	fill_digit_table(&table);

	/* Each store spills one byte into the next group, which holds at least one. */
	for (size_t group = 0; group < last; group++)
	{
		uint32_t bits = decode_group(&table, encoded + 4 * group);

		dm_store32(dictionary + 3 * group, bits);
		seen |= bits;
		dm_poll_at(env, group);
	}

	size_t left = body->dictionary_size - 3 * last;
	uint8_t tail[4] = {'A', 'A', 'A', 'A'};

	memcpy(tail, encoded + 4 * last, left + 1);

	/* Unused bits must be zero, so that a dictionary has one spelling. */
	uint32_t bits = decode_group(&table, tail);

	if ((seen & NOT_A_DIGIT) != 0 || bits >> (8 * left) != 0)
		fail_damaged(env, "The dictionary is not valid base64.");
	dm_store32(tail, bits);
	memcpy(dictionary + 3 * last, tail, left);
}
