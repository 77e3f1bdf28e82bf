/*
 * The C library: the core's reader, with errors that are returned.
 *
 * The core reports an error through a callback that must not return.  So each
 * call marks a place to jump back to, in a variable of its own thread.  Nothing
 * in an opened value is ever written, which is why threads can share it.
 */
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/base/cpu.h"
#include "core/value/value.h"

/* All else is compiled as hidden.  So is this, where it becomes part of another library. */
#ifdef DETMPHF_SHARED_LIBRARY
#pragma GCC visibility push(default)
#endif
#include "detmphf.h"
#ifdef DETMPHF_SHARED_LIBRARY
#pragma GCC visibility pop
#endif

/* Few enough that their cells are still in the cache when their payloads are read. */
#define PAYLOAD_BATCH 1024

/* How far into foreign bytes a wrapped value may start. */
#define WRAPPING_BYTES 256

_Static_assert(sizeof(detmphf_bytes) == sizeof(dm_bytes) &&
				   offsetof(detmphf_bytes, size) == offsetof(dm_bytes, size),
			   "arrays of keys are passed to the core as they are");
_Static_assert(DETMPHF_FUNCTION == (int32_t) DM_KIND_FUNCTION && DETMPHF_SPREAD == (int32_t) DM_KIND_SPREAD,
			   "kinds have the numbers of the format");

struct detmphf_value
{
	dm_value core;
	dm_env env;
	detmphf_description description;
	void *block;   /* the one that a layout allocates as it opens */
	void *mapping; /* NULL if the bytes are the caller's */
};

typedef struct call
{
	sigjmp_buf failed;
	detmphf_error *error;
	volatile detmphf_status status;
} call;

static _Thread_local call *current_call;

/* Evaluates an expression that calls the core, and returns from the function with how that ended. */
#define RETURN_STATUS_OF(error_, expression) \
	do \
	{ \
		call call_; \
		call_.error = (error_); \
		call_.status = DETMPHF_OK; \
		current_call = &call_; \
		if (sigsetjmp(call_.failed, 0) == 0) \
			(void) (expression); \
		current_call = NULL; \
		return call_.status; \
	} while (0)

static _Noreturn void
end_call(detmphf_status status)
{
	current_call->status = status;
	siglongjmp(current_call->failed, 1);
}

/* Leaves errno as it is. */
DM_PRINTF(3, 4)
static detmphf_status
report(detmphf_error *error, detmphf_status status, const char *format, ...)
{
	if (error == NULL)
		return status;

	int cause = errno;
	va_list arguments;

	va_start(arguments, format);
	(void) vsnprintf(error->message, sizeof(error->message), format, arguments);
	va_end(arguments);
	errno = cause;
	return status;
}

static detmphf_status
report_errno(detmphf_error *error, const char *action)
{
	char reason[128] = "unknown error";

	/* The GNU form returns the text, and may leave the buffer alone. */
#if defined(__GLIBC__) && defined(_GNU_SOURCE)
	const char *text = strerror_r(errno, reason, sizeof(reason));
#else
	const char *text = reason;

	(void) strerror_r(errno, reason, sizeof(reason));
#endif
	return report(error, DETMPHF_SYSTEM, "could not %s: %s", action, text);
}

/* Says what the bytes are instead, if they are one of the usual ways to save a bytea by mistake. */
static const char *
explain_foreign(dm_bytes bytes)
{
	static const struct
	{
		const char *mark;
		bool is_first;
		const char *explanation;
	} wrappings[] = {
		{"PGCOPY\n", true, "It is in the binary format of COPY. Save the bytes of the value alone."},
		{"\x1f\x8b", true, "It is compressed with gzip. Decompress it first."},
		{"\xff\xfe", true, "It is text in UTF-16. Save the bytes of the value, and not as text."},
		{"444d5048", false, "It is a value in hexadecimal, as psql prints one. Decode it first."},
		{"444D5048", false, "It is a value in hexadecimal. Decode it first."},
		{"RE1QS", false, "It is a value in base64. Decode it first."},
		{DM_MAGIC, false, "Other bytes come before the value. Save it alone, and not as text."},
	};

	if (bytes.size == 0)
		return "It is empty.";
	for (size_t i = 0; i < dm_lengthof(wrappings); i++)
	{
		size_t size = strlen(wrappings[i].mark);
		size_t last = wrappings[i].is_first ? 0 : WRAPPING_BYTES;

		for (size_t at = 0; at <= last && at + size <= bytes.size; at++)
			if (memcmp(bytes.data + at, wrappings[i].mark, size) == 0)
				return wrappings[i].explanation;
	}
	return "It does not start with \"" DM_MAGIC "\". Save the bytes of the value alone, and not as text.";
}

static void
fail(dm_env *env, const dm_error *cause)
{
	const detmphf_value *value = env->context;
	detmphf_error *error = current_call->error;

	if (cause->code == DM_ERROR_FOREIGN)
		end_call(report(error, DETMPHF_FOREIGN, "data is not a detmphf value. %s",
						explain_foreign(value->core.bytes)));
	end_call(report(error, cause->code == DM_ERROR_NEWER ? DETMPHF_NEWER : DETMPHF_DAMAGED, "%s. %s",
					cause->message, cause->detail));
}

static void *
resize(dm_env *env, void *block, size_t size)
{
	detmphf_value *value = env->context;

	DM_ASSERT(block == value->block);

	void *resized = realloc(block, size);

	if (resized == NULL)
		end_call(report_errno(current_call->error, "open the value"));
	value->block = resized;
	return resized;
}

static void
release(dm_env *env, void *block)
{
	((detmphf_value *) env->context)->block = NULL;
	free(block);
}

static void
never_interrupt(dm_env *env)
{
}

static detmphf_bytes
public_bytes(dm_bytes bytes)
{
	return (detmphf_bytes){bytes.data, bytes.size};
}

static detmphf_status
open_core(detmphf_value *value, dm_bytes bytes, bool verify, detmphf_error *error)
{
	RETURN_STATUS_OF(error, dm_value_open(&value->env, &value->core, bytes, verify));
}

detmphf_status
detmphf_value_open(const void *data, size_t size, bool verify, detmphf_value **value, detmphf_error *error)
{
	detmphf_value *opened = calloc(1, sizeof(detmphf_value));

	*value = NULL;
	if (opened == NULL)
		return report_errno(error, "open the value");
	opened->env = (dm_env){
		.resize = resize,
		.release = release,
		.poll = never_interrupt,
		.fail = fail,
		.context = opened,
		.cpu = dm_cpu_detect(),
		.memory_limit = UINT64_MAX,
	};

	detmphf_status status = open_core(opened, (dm_bytes){data, size}, verify, error);

	if (status != DETMPHF_OK)
	{
		detmphf_value_close(opened);
		return status;
	}
	opened->description = (detmphf_description){
		.kind = (detmphf_kind) opened->core.kind,
		.keys_are_words = opened->core.signature.method == DM_SIGNATURE_NONE,
		.keys = opened->core.map.keys,
		.slots = opened->core.map.slots,
		.key_type = public_bytes(opened->core.key_type),
		.payload_type = public_bytes(opened->core.payload_type),
	};
	*value = opened;
	return DETMPHF_OK;
}

static detmphf_status
open_descriptor(int file, bool verify, detmphf_value **value, detmphf_error *error)
{
	struct stat about;

	if (fstat(file, &about) != 0)
		return report_errno(error, "examine the file");
	if (S_ISDIR(about.st_mode))
	{
		errno = EISDIR;
		return report_errno(error, "map the file");
	}
	if (!S_ISREG(about.st_mode))
		return report(error, DETMPHF_MISUSE, "only a regular file can be mapped. Read this one into memory.");

	/* An empty file cannot be mapped. */
	if (about.st_size == 0)
		return detmphf_value_open(NULL, 0, verify, value, error);

	size_t size = (size_t) about.st_size;
	void *mapping = mmap(NULL, size, PROT_READ, MAP_SHARED, file, 0);

	if (mapping == MAP_FAILED)
		return report_errno(error, "map the file");

	detmphf_status status = detmphf_value_open(mapping, size, verify, value, error);

	if (*value != NULL)
		(*value)->mapping = mapping;
	else
		munmap(mapping, size);
	return status;
}

detmphf_status
detmphf_value_open_file(const char *path, bool verify, detmphf_value **value, detmphf_error *error)
{
	/* Without O_NONBLOCK, a named pipe would wait for a writer before it could be refused. */
	int file = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);

	*value = NULL;
	if (file < 0)
		return report_errno(error, "open the file");

	detmphf_status status = open_descriptor(file, verify, value, error);
	int cause = errno;

	close(file);
	errno = cause;
	return status;
}

void
detmphf_value_close(detmphf_value *value)
{
	if (value == NULL)
		return;
	if (value->mapping != NULL)
		munmap(value->mapping, value->core.bytes.size);
	free(value->block);
	free(value);
}

const detmphf_description *
detmphf_value_describe(const detmphf_value *value)
{
	return &value->description;
}

detmphf_status
detmphf_value_verify(const detmphf_value *value, detmphf_error *error)
{
	RETURN_STATUS_OF(error, dm_value_verify(&value->core));
}

static detmphf_status
refuse_key(const detmphf_value *value, detmphf_error *error)
{
	return report(error, DETMPHF_MISUSE, "the keys of this detmphf value are %s",
				  value->description.keys_are_words ? "words, not bytes" : "bytes, not words");
}

DM_INLINE int64_t
find(const dm_value *value, dm_key key, detmphf_bytes *payload)
{
	dm_bytes found = DM_NULL_PAYLOAD;
	int64_t slot = dm_value_find(value, key, &found);

	if (payload != NULL)
		*payload = public_bytes(slot >= 0 && value->kind == DM_KIND_DICTIONARY ? found : DM_NULL_PAYLOAD);
	return slot;
}

/* These two stay out of line, because a function that calls sigsetjmp keeps little in registers. */
static __attribute__((noinline)) int64_t
find_word(const dm_value *value, uint64_t key, detmphf_bytes *payload)
{
	return find(value, (dm_key){.word = key}, payload);
}

static __attribute__((noinline)) int64_t
find_bytes(const dm_value *value, detmphf_bytes key, detmphf_bytes *payload)
{
	return find(value, (dm_key){.bytes = {key.data, key.size}}, payload);
}

detmphf_status
detmphf_value_find_word(const detmphf_value *value, uint64_t key, int64_t *slot, detmphf_bytes *payload,
						detmphf_error *error)
{
	if (!value->description.keys_are_words)
		return refuse_key(value, error);
	RETURN_STATUS_OF(error, *slot = find_word(&value->core, key, payload));
}

detmphf_status
detmphf_value_find_bytes(const detmphf_value *value, detmphf_bytes key, int64_t *slot, detmphf_bytes *payload,
						 detmphf_error *error)
{
	if (value->description.keys_are_words)
		return refuse_key(value, error);
	RETURN_STATUS_OF(error, *slot = find_bytes(&value->core, key, payload));
}

static __attribute__((noinline)) void
find_many(const dm_value *value, dm_keys keys, size_t count, int64_t *slots, detmphf_bytes *payloads)
{
	if (payloads == NULL)
	{
		dm_value_find_many(value, keys, count, slots);
		return;
	}
	for (size_t from = 0; from < count; from += PAYLOAD_BATCH)
	{
		size_t end = count - from < PAYLOAD_BATCH ? count : from + PAYLOAD_BATCH;
		dm_keys batch = {keys.words ? keys.words + from : NULL, keys.bytes ? keys.bytes + from : NULL};

		dm_value_find_many(value, batch, end - from, slots + from);
		for (size_t i = from; i < end; i++)
		{
			dm_bytes key;
			dm_bytes payload = DM_NULL_PAYLOAD;

			if (slots[i] >= 0 && value->kind == DM_KIND_DICTIONARY)
				dm_records_read(value->env, &value->records, (uint64_t) slots[i], &key, &payload);
			payloads[i] = public_bytes(payload);
		}
	}
}

detmphf_status
detmphf_value_find_many_words(const detmphf_value *value, const uint64_t *keys, size_t count, int64_t *slots,
							  detmphf_bytes *payloads, detmphf_error *error)
{
	if (!value->description.keys_are_words)
		return refuse_key(value, error);
	RETURN_STATUS_OF(error, find_many(&value->core, (dm_keys){.words = keys}, count, slots, payloads));
}

detmphf_status
detmphf_value_find_many_bytes(const detmphf_value *value, const detmphf_bytes *keys, size_t count,
							  int64_t *slots, detmphf_bytes *payloads, detmphf_error *error)
{
	if (value->description.keys_are_words)
		return refuse_key(value, error);
	RETURN_STATUS_OF(
		error, find_many(&value->core, (dm_keys){.bytes = (const dm_bytes *) keys}, count, slots, payloads));
}

static __attribute__((noinline)) void
read_record(const detmphf_value *value, uint64_t slot, detmphf_record *record)
{
	dm_key key;
	dm_bytes payload;

	*record = (detmphf_record){.is_present = dm_value_record(&value->core, slot, &key, &payload)};
	if (!record->is_present)
		return;
	if (value->description.keys_are_words)
		record->word = key.word;
	else
		record->bytes = public_bytes(key.bytes);
	if (value->core.kind == DM_KIND_DICTIONARY)
		record->payload = public_bytes(payload);
}

detmphf_status
detmphf_value_record(const detmphf_value *value, uint64_t slot, detmphf_record *record, detmphf_error *error)
{
	if (!dm_kind_has_records(value->core.kind))
		return report(error, DETMPHF_MISUSE, "detmphf value is a %s, not a set or dictionary",
					  dm_kind_name(value->core.kind));
	if (slot >= value->description.slots)
		return report(error, DETMPHF_MISUSE,
					  "detmphf value has %" PRIu64 " slots, so none is number %" PRIu64,
					  value->description.slots, slot);
	RETURN_STATUS_OF(error, read_record(value, slot, record));
}
