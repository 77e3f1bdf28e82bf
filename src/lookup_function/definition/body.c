/*
 * Writes and reads the body of a lookup function.
 *
 * PostgreSQL converts a body between encodings in a dump, so it holds no byte
 * counts: a field ends at the first line that does not start with a space.
 * The base64 code is not PostgreSQL's, because decoding is part of a backend's
 * first call and that code is several times slower.
 */
#include "lookup_function/definition/body.h"

#include <inttypes.h>
#include <stdio.h>

#define FORMAT_NAME "detmphf: "
#define INLINE_FORMAT_LINE FORMAT_NAME "1\n"
#define LABEL_FORMAT_LINE FORMAT_NAME "2\n"
#define QUERY_NAME "query: "
#define SEARCH_PATH_NAME "search_path: "
#define OPTIONS_NAME "options: "
#define FIELD_ORDER_NAME "field_order: "
#define DICTIONARY_NAME "dictionary: "
#define KIND_NAME "kind: "
#define KEYS_NAME "keys: "
#define BYTES_NAME "bytes: "
#define DIGEST_NAME "sha256: "

/* More than the names, line feeds and summary of any body take. */
#define FIXED_BYTES 512

#define HINT "Make lookup functions with detmphf_create_function."

/* Outside the 24 bits that four digits fill. */
#define NOT_A_DIGIT 0x80000000U

static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
static const char hex_digits[] = "0123456789abcdef";

static void
check_size(dm_env *env, uint64_t size)
{
	if (size > (uint64_t) BODY_MAX_DICTIONARY_MB << 20)
		dm_fail(env, DM_ERROR_LIMIT, "dictionary is too large for a lookup function",
				"Keep it in a bytea column and use detmphf_get, or use a detmphf index.",
				"It takes %" PRIu64 " bytes, and the limit is %d MB.", size, BODY_MAX_DICTIONARY_MB);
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

static size_t
base64_length(size_t size)
{
	return (size + 2) / 3 * 4;
}

char *
base64_write(dm_env *env, dm_bytes dictionary)
{
	check_size(env, dictionary.size);

	char *text = dm_alloc(env, base64_length(dictionary.size) + 1, 1);

	*put_base64(env, text, dictionary) = '\0';
	return text;
}

/* Allocates a body with this much more room, writes the source, and sets *end to what follows. */
static char *
start_body(dm_env *env, const char *format_line, const Source *source, size_t more, char **end)
{
	const char *field_order = source->field_order != NULL ? source->field_order : "";
	uint64_t fields = (uint64_t) strlen(source->query) + strlen(source->search_path) +
					  strlen(source->options) + strlen(field_order);

	/* A field of nothing but line feeds would double. */
	char *text = dm_alloc(env, FIXED_BYTES + 2 * fields + more, 1);
	char *at = put_text(text, format_line);

	at = put_field(at, QUERY_NAME, source->query);
	at = put_field(at, SEARCH_PATH_NAME, source->search_path);
	at = put_field(at, OPTIONS_NAME, source->options);
	*end = field_order[0] != '\0' ? put_field(at, FIELD_ORDER_NAME, field_order) : at;
	return text;
}

char *
body_write(dm_env *env, const Source *source, dm_bytes dictionary)
{
	check_size(env, dictionary.size);

	char *at;
	char *text = start_body(env, INLINE_FORMAT_LINE, source, base64_length(dictionary.size), &at);

	at = put_base64(env, put_text(at, DICTIONARY_NAME), dictionary);
	*put_text(at, "\n") = '\0';
	return text;
}

static char *
put_number(char *at, const char *name, uint64_t number)
{
	char decimal[sizeof("18446744073709551615")];

	(void) snprintf(decimal, sizeof(decimal), "%" PRIu64, number);
	return put_field(at, name, decimal);
}

char *
body_write_summary(dm_env *env, const Source *source, const Summary *summary)
{
	check_size(env, summary->size);

	char *at;
	char *text = start_body(env, LABEL_FORMAT_LINE, source, 0, &at);

	at = put_field(at, KIND_NAME, summary->is_set ? "set" : "dictionary");
	at = put_number(at, KEYS_NAME, summary->keys);
	at = put_number(at, BYTES_NAME, summary->size);
	at = put_text(at, DIGEST_NAME);
	for (size_t i = 0; i < BODY_DIGEST_BYTES; i++)
	{
		*at++ = hex_digits[summary->digest[i] >> 4];
		*at++ = hex_digits[summary->digest[i] & 15];
	}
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

/*
 * Takes the rest of a field, and returns it as a new string.  A line that starts with
 * a space continues the field, without that space.
 */
static const char *
take_value(dm_env *env, dm_bytes *input)
{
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

static const char *
take_field(dm_env *env, dm_bytes *input, const char *name)
{
	take_name(env, input, name);
	return take_value(env, input);
}

/* Up to ten digits hold any count of a value, and cannot overflow. */
static uint64_t
take_number(dm_env *env, dm_bytes *input, const char *name)
{
	const char *decimal = take_field(env, input, name);
	size_t length = strspn(decimal, "0123456789");
	uint64_t number = 0;

	if (length == 0 || length > 10 || decimal[length] != '\0')
		dm_fail(env, DM_ERROR_DAMAGED, "body of lookup function is damaged", HINT,
				"The line that starts with \"%s\" holds no count.", name);
	for (size_t i = 0; i < length; i++)
		number = number * 10 + (uint64_t) (decimal[i] - '0');
	return number;
}

static bool
read_digest(dm_bytes hex, uint8_t digest[BODY_DIGEST_BYTES])
{
	if (hex.size != (size_t) 2 * BODY_DIGEST_BYTES)
		return false;
	for (size_t i = 0; i < hex.size; i++)
	{
		const char *digit = hex.data[i] != '\0' ? strchr(hex_digits, hex.data[i]) : NULL;

		if (digit == NULL)
			return false;
		digest[i / 2] = (uint8_t) (digest[i / 2] << 4 | (digit - hex_digits));
	}
	return true;
}

static dm_bytes
without_line_feed(dm_bytes text)
{
	if (text.size > 0 && text.data[text.size - 1] == '\n')
		text.size--;
	return text;
}

/* Reads the kind, the number of keys, the size and the digest, in that order, or fails as damaged. */
static void
parse_summary(dm_env *env, Summary *summary, dm_bytes text)
{
	const char *kind = take_field(env, &text, KIND_NAME);

	summary->is_set = strcmp(kind, "set") == 0;
	if (!summary->is_set && strcmp(kind, "dictionary") != 0)
		fail_damaged(env, "Its kind is neither set nor dictionary.");
	summary->keys = take_number(env, &text, KEYS_NAME);

	uint64_t size = take_number(env, &text, BYTES_NAME);

	if (size == 0)
		fail_damaged(env, "No dictionary takes 0 bytes.");
	check_size(env, size);
	summary->size = (size_t) size;
	take_name(env, &text, DIGEST_NAME);
	if (!read_digest(without_line_feed(text), summary->digest))
		fail_damaged(env, "The digest is not 64 hexadecimal digits in lower case.");
}

void
body_parse(dm_env *env, Body *body, dm_bytes text)
{
	*body = (Body){.in_label = take_text(&text, LABEL_FORMAT_LINE)};
	if (!body->in_label && !take_text(&text, INLINE_FORMAT_LINE))
	{
		if (take_text(&text, FORMAT_NAME) && text.size > 0 && text.data[0] >= '3' && text.data[0] <= '9')
			dm_fail(env, DM_ERROR_NEWER, "body of lookup function is of a newer format",
					"Upgrade the detmphf extension.", "This release reads formats 1 and 2.");
		dm_fail(env, DM_ERROR_FOREIGN, "function body is not that of a lookup function", HINT,
				"Its first line must be \"" FORMAT_NAME "1\" or \"" FORMAT_NAME "2\".");
	}
	body->source.query = take_field(env, &text, QUERY_NAME);
	body->source.search_path = take_field(env, &text, SEARCH_PATH_NAME);
	body->source.options = take_field(env, &text, OPTIONS_NAME);
	body->source.field_order = take_text(&text, FIELD_ORDER_NAME) ? take_value(env, &text) : "";
	if (body->in_label)
	{
		parse_summary(env, &body->summary, text);
		return;
	}

	take_name(env, &text, DICTIONARY_NAME);
	body->encoded = without_line_feed(text);
	body->summary.size = base64_size(body->encoded);
	if (body->summary.size == 0)
		fail_damaged(env, "The dictionary's length is not that of base64.");
	check_size(env, body->summary.size);
}

size_t
base64_size(dm_bytes encoded)
{
	if (encoded.size == 0 || encoded.size % 4 != 0)
		return 0;

	const uint8_t *end = encoded.data + encoded.size;
	size_t padding = end[-1] != '=' ? 0 : end[-2] != '=' ? 1 : 2;

	return encoded.size / 4 * 3 - padding;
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

bool
base64_decode(dm_env *env, dm_bytes encoded, uint8_t *bytes)
{
	size_t last = encoded.size / 4 - 1;
	uint32_t seen = 0;
	DigitTable table;

	fill_digit_table(&table);

	/* Each store spills one byte into the next group, which holds at least one. */
	for (size_t group = 0; group < last; group++)
	{
		uint32_t bits = decode_group(&table, encoded.data + 4 * group);

		dm_store32(bytes + 3 * group, bits);
		seen |= bits;
		dm_poll_at(env, group);
	}

	size_t left = base64_size(encoded) - 3 * last;
	uint8_t tail[4] = {'A', 'A', 'A', 'A'};

	memcpy(tail, encoded.data + 4 * last, left + 1);

	/* Unused bits must be zero, so that a dictionary has one spelling. */
	uint32_t bits = decode_group(&table, tail);

	if ((seen & NOT_A_DIGIT) != 0 || bits >> (8 * left) != 0)
		return false;
	dm_store32(tail, bits);
	memcpy(bytes + 3 * last, tail, left);
	return true;
}

void
body_decode(dm_env *env, const Body *body, uint8_t *dictionary)
{
	if (!base64_decode(env, body->encoded, dictionary))
		fail_damaged(env, "The dictionary is not valid base64.");
}
