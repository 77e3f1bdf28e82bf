/*
 * Reads the functions, sets, dictionaries and spreads that detmphf builds,
 * without a server.  docs/library.md has examples.
 *
 * A key is a 64-bit word or a string of bytes, by its SQL type: an integer is
 * its word, and text is its UTF-8.  A payload is what a dictionary maps a key
 * to.  docs/internals/format.md gives both for every type.
 *
 * A call that fails returns its status, and describes it in *error unless that
 * is NULL.  No bytes can make a call read out of bounds.  Any number of threads
 * may use one value at once, until it is closed.
 */
#ifndef DETMPHF_H
#define DETMPHF_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
#define DETMPHF_EXTERN extern "C"
#else
#define DETMPHF_EXTERN extern
#endif

typedef struct detmphf_value detmphf_value;

typedef enum detmphf_status
{
	DETMPHF_OK,
	DETMPHF_FOREIGN, /* not a detmphf value at all */
	DETMPHF_NEWER,	 /* of a format that this release does not read */
	DETMPHF_DAMAGED, /* or cut short */
	DETMPHF_MISUSE,	 /* the call does not suit this value */
	DETMPHF_SYSTEM	 /* errno has the cause */
} detmphf_status;

typedef struct detmphf_error
{
	char message[512];
} detmphf_error;

/* A payload has no data if it is null or there is none.  Results point into the value. */
typedef struct detmphf_bytes
{
	const void *data;
	size_t size;
} detmphf_bytes;

typedef enum detmphf_kind
{
	DETMPHF_FUNCTION = 1,
	DETMPHF_SET,
	DETMPHF_DICTIONARY,
	DETMPHF_SPREAD
} detmphf_kind;

typedef struct detmphf_description
{
	detmphf_kind kind;
	bool keys_are_words;
	uint64_t keys;
	uint64_t slots; /* or bins */
	detmphf_bytes key_type;
	detmphf_bytes payload_type;
} detmphf_description;

typedef struct detmphf_record
{
	bool is_present; /* some layouts leave slots empty */
	uint64_t word;	 /* the key is this, or the next */
	detmphf_bytes bytes;
	detmphf_bytes payload;
} detmphf_record;

/*
 * The first reads the data in place, and the second maps the file.  Neither may
 * change before the value is closed.  With verify, they read every byte and
 * compare the checksum; without, they take constant time.
 */
DETMPHF_EXTERN detmphf_status detmphf_value_open(const void *data, size_t size, bool verify,
												 detmphf_value **value, detmphf_error *error);
DETMPHF_EXTERN detmphf_status detmphf_value_open_file(const char *path, bool verify, detmphf_value **value,
													  detmphf_error *error);

/* Accepts NULL. */
DETMPHF_EXTERN void detmphf_value_close(detmphf_value *value);

DETMPHF_EXTERN const detmphf_description *detmphf_value_describe(const detmphf_value *value);

/* Checks the checksum, the structure, and that every stored key is found. */
DETMPHF_EXTERN detmphf_status detmphf_value_verify(const detmphf_value *value, detmphf_error *error);

/* Gives the key's slot or bin, or -1 where SQL gives null.  The payload argument may be NULL. */
DETMPHF_EXTERN detmphf_status detmphf_value_find_word(const detmphf_value *value, uint64_t key, int64_t *slot,
													  detmphf_bytes *payload, detmphf_error *error);
DETMPHF_EXTERN detmphf_status detmphf_value_find_bytes(const detmphf_value *value, detmphf_bytes key,
													   int64_t *slot, detmphf_bytes *payload,
													   detmphf_error *error);

/* The same for arrays of count elements, which must not overlap.  These are faster for each key. */
DETMPHF_EXTERN detmphf_status detmphf_value_find_many_words(const detmphf_value *value, const uint64_t *keys,
															size_t count, int64_t *slots,
															detmphf_bytes *payloads, detmphf_error *error);
DETMPHF_EXTERN detmphf_status detmphf_value_find_many_bytes(const detmphf_value *value,
															const detmphf_bytes *keys, size_t count,
															int64_t *slots, detmphf_bytes *payloads,
															detmphf_error *error);

/* What a set or dictionary holds in a slot. */
DETMPHF_EXTERN detmphf_status detmphf_value_record(const detmphf_value *value, uint64_t slot,
												   detmphf_record *record, detmphf_error *error);

#endif
