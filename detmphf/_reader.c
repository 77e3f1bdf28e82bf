/*
 * The Python package's calls into the C library.
 *
 * A Reader gets two Python functions, which turn a key into a word or bytes and
 * a payload into an object.  Text and integers would spend most of a lookup in
 * those, so they are converted here where nothing is wrong with them.  All that
 * can go wrong is left to the functions, which word the errors.
 *
 * An opened value lives in a capsule.  Closing a Reader only drops a reference,
 * and every operation holds its own, so no thread or callback can unmap the
 * bytes under another.
 */
#define Py_LIMITED_API 0x030A0000
#include <Python.h>

/*
 * One wheel serves every Python from 3.10, whichever built it.  The headers of
 * newer ones break that in two places: this macro takes no reference, and
 * PY_SSIZE_T_CLEAN does nothing, so no format here may have a "#".
 */
#undef Py_RETURN_NONE

#include "core/base/bytes.h"
#include "detmphf.h"

#define BATCH 256

/* As Shortcut in _scalars.py. */
typedef enum Shortcut
{
	SHORTCUT_NONE,
	SHORTCUT_TEXT,
	SHORTCUT_INTEGER
} Shortcut;

typedef struct Reader
{
	PyObject ob_base;
	PyObject *capsule; /* NULL once closed */
	const detmphf_value *value;
	detmphf_description description; /* but for its types, it outlasts the value */
	PyObject *encode;
	PyObject *decode;
	Shortcut key_shortcut;
	Shortcut payload_shortcut;
} Reader;

/* A key as the library takes it. */
typedef struct Key
{
	PyObject *owner; /* a reference that keeps the bytes; NULL for a null */
	uint64_t word;
	detmphf_bytes bytes;
} Key;

static const char *const kind_names[] = {
	[DETMPHF_FUNCTION] = "function",
	[DETMPHF_SET] = "set",
	[DETMPHF_DICTIONARY] = "dictionary",
	[DETMPHF_SPREAD] = "spread",
};

/* Raises the exception for a status, and returns NULL.  The path may be NULL. */
static PyObject *
raise_status(detmphf_status status, const detmphf_error *error, PyObject *path)
{
	if (status == DETMPHF_SYSTEM)
		return errno == ENOMEM ? PyErr_NoMemory() : PyErr_SetFromErrnoWithFilenameObject(PyExc_OSError, path);

	PyObject *errors = PyImport_ImportModule("detmphf._errors");

	if (errors == NULL)
		return NULL;

	bool is_damage = status == DETMPHF_DAMAGED || status == DETMPHF_FOREIGN;
	PyObject *type = PyObject_GetAttrString(errors, is_damage ? "DamagedError" : "UnsupportedError");

	if (type != NULL && path != NULL)
		PyErr_Format(type, "%S: %s", path, error->message);
	else if (type != NULL)
		PyErr_Format(type, "%s", error->message);
	Py_XDECREF(type);
	Py_DECREF(errors);
	return NULL;
}

static void
close_capsule(PyObject *capsule)
{
	detmphf_value_close(PyCapsule_GetPointer(capsule, "detmphf_value"));
	Py_XDECREF(PyCapsule_GetContext(capsule));
}

static PyObject *
bytes_or_none(detmphf_bytes bytes)
{
	if (bytes.data == NULL)
		return Py_NewRef(Py_None);
	return PyBytes_FromStringAndSize(bytes.data, (Py_ssize_t) bytes.size);
}

/* The fields of Opened in _value.py.  The capsule takes the value, and keeps the object that has its bytes.
 */
static PyObject *
wrap(detmphf_value *value, PyObject *data)
{
	const detmphf_description *about = detmphf_value_describe(value);
	PyObject *capsule = PyCapsule_New(value, "detmphf_value", close_capsule);

	if (capsule == NULL)
	{
		detmphf_value_close(value);
		return NULL;
	}
	PyCapsule_SetContext(capsule, Py_XNewRef(data));
	return Py_BuildValue("NsOKKNN", capsule, kind_names[about->kind],
						 about->keys_are_words ? Py_True : Py_False, (unsigned long long) about->keys,
						 (unsigned long long) about->slots, bytes_or_none(about->key_type),
						 bytes_or_none(about->payload_type));
}

static PyObject *
open_bytes(PyObject *module, PyObject *arguments)
{
	PyObject *data;
	int verify;

	if (!PyArg_ParseTuple(arguments, "Sp", &data, &verify))
		return NULL;

	const char *start = PyBytes_AsString(data);
	size_t size = (size_t) PyBytes_Size(data);
	detmphf_value *value;
	detmphf_error error;
	PyThreadState *thread = PyEval_SaveThread();
	detmphf_status status = detmphf_value_open(start, size, verify, &value, &error);

	PyEval_RestoreThread(thread);
	return status == DETMPHF_OK ? wrap(value, data) : raise_status(status, &error, NULL);
}

static PyObject *
open_file(PyObject *module, PyObject *arguments)
{
	PyObject *path;
	PyObject *encoded;
	int verify;

	if (!PyArg_ParseTuple(arguments, "Op", &path, &verify) || !PyUnicode_FSConverter(path, &encoded))
		return NULL;

	const char *name = PyBytes_AsString(encoded);
	detmphf_value *value;
	detmphf_error error;
	PyThreadState *thread = PyEval_SaveThread();
	detmphf_status status = detmphf_value_open_file(name, verify, &value, &error);

	PyEval_RestoreThread(thread);

	PyObject *result = status == DETMPHF_OK ? wrap(value, NULL) : raise_status(status, &error, path);

	Py_DECREF(encoded);
	return result;
}

static PyObject *
reader_new(PyTypeObject *type, PyObject *arguments, PyObject *keywords)
{
	PyObject *capsule;
	PyObject *encode;
	PyObject *decode;
	int key_shortcut;
	int payload_shortcut;

	if (!PyArg_ParseTuple(arguments, "OOiOi", &capsule, &encode, &key_shortcut, &decode, &payload_shortcut))
		return NULL;

	const detmphf_value *value = PyCapsule_GetPointer(capsule, "detmphf_value");
	Reader *reader = value != NULL ? (Reader *) PyType_GenericAlloc(type, 0) : NULL;

	if (reader == NULL)
		return NULL;
	reader->capsule = Py_NewRef(capsule);
	reader->value = value;
	reader->description = *detmphf_value_describe(value);
	reader->encode = Py_NewRef(encode);
	reader->decode = Py_NewRef(decode);
	reader->key_shortcut = (Shortcut) key_shortcut;
	reader->payload_shortcut = (Shortcut) payload_shortcut;
	return (PyObject *) reader;
}

static void
reader_dealloc(Reader *reader)
{
	PyTypeObject *type = Py_TYPE((PyObject *) reader);

	Py_XDECREF(reader->capsule);
	Py_XDECREF(reader->encode);
	Py_XDECREF(reader->decode);
	((freefunc) PyType_GetSlot(type, Py_tp_free))(reader);
	Py_DECREF(type);
}

/* A reference that keeps the value open, or NULL with an exception. */
static PyObject *
hold(const Reader *reader)
{
	if (reader->capsule == NULL)
		PyErr_SetString(PyExc_ValueError, "detmphf value is closed");
	return Py_XNewRef(reader->capsule);
}

static bool
require_kind(const Reader *reader, bool needs_payloads)
{
	detmphf_kind kind = reader->description.kind;

	if (kind == DETMPHF_DICTIONARY || (kind == DETMPHF_SET && !needs_payloads))
		return true;
	PyErr_Format(PyExc_TypeError, "detmphf value is a %s, not a %s", kind_names[kind],
				 needs_payloads ? "dictionary" : "set or dictionary");
	return false;
}

static bool
take_shortcut(Shortcut shortcut, PyObject *object, Key *key)
{
	if (shortcut == SHORTCUT_TEXT && PyUnicode_CheckExact(object))
	{
		Py_ssize_t size = 0;

		key->bytes.data = PyUnicode_AsUTF8AndSize(object, &size);
		key->bytes.size = (size_t) size;
		if (key->bytes.data == NULL)
			PyErr_Clear();
		return key->bytes.data != NULL;
	}
	if (shortcut == SHORTCUT_INTEGER && PyLong_CheckExact(object))
	{
		int overflow;

		key->word = (uint64_t) PyLong_AsLongLongAndOverflow(object, &overflow);
		return overflow == 0;
	}
	return false;
}

/* False with an exception.  Otherwise the caller releases the key's owner. */
static bool
make_key(const Reader *reader, PyObject *object, Key *key)
{
	*key = (Key){0};
	if (take_shortcut(reader->key_shortcut, object, key))
	{
		key->owner = Py_NewRef(object);
		return true;
	}
	if (object == Py_None)
		return true;

	PyObject *encoded = PyObject_CallFunctionObjArgs(reader->encode, object, NULL);

	if (encoded == NULL)
		return false;
	if (reader->description.keys_are_words)
		key->word = PyLong_AsUnsignedLongLong(encoded);
	else if ((key->bytes.data = PyBytes_AsString(encoded)) != NULL)
		key->bytes.size = (size_t) PyBytes_Size(encoded);
	if (PyErr_Occurred())
	{
		Py_DECREF(encoded);
		return false;
	}
	key->owner = encoded;
	return true;
}

static PyObject *
make_payload(const Reader *reader, detmphf_bytes payload)
{
	if (payload.data == NULL)
		return Py_NewRef(Py_None);
	if (reader->payload_shortcut == SHORTCUT_TEXT)
	{
		PyObject *text = PyUnicode_DecodeUTF8(payload.data, (Py_ssize_t) payload.size, NULL);

		if (text != NULL)
			return text;
		PyErr_Clear();
	}
	else if (reader->payload_shortcut == SHORTCUT_INTEGER && payload.size == sizeof(int64_t))
		return PyLong_FromLongLong((int64_t) dm_load64(payload.data));
	else if (reader->payload_shortcut == SHORTCUT_INTEGER && payload.size == sizeof(int32_t))
		return PyLong_FromLong((int32_t) dm_load32(payload.data));
	return PyObject_CallFunction(reader->decode, "N", bytes_or_none(payload));
}

/* False with an exception.  If the key has a slot, also sets *result to its payload, unless that is NULL. */
static bool
find(const Reader *reader, PyObject *object, int64_t *slot, PyObject **result)
{
	PyObject *held = hold(reader);
	Key key;

	if (held == NULL || !make_key(reader, object, &key))
	{
		Py_XDECREF(held);
		return false;
	}

	detmphf_status status = DETMPHF_OK;
	detmphf_bytes payload = {NULL, 0};
	detmphf_error error;

	if (key.owner == NULL)
		*slot = -1;
	else if (reader->description.keys_are_words)
		status = detmphf_value_find_word(reader->value, key.word, slot, &payload, &error);
	else
		status = detmphf_value_find_bytes(reader->value, key.bytes, slot, &payload, &error);

	bool succeeded = status == DETMPHF_OK;

	if (!succeeded)
		raise_status(status, &error, NULL);
	else if (result != NULL && *slot >= 0)
	{
		*result = make_payload(reader, payload);
		succeeded = *result != NULL;
	}
	Py_XDECREF(key.owner);
	Py_DECREF(held);
	return succeeded;
}

static PyObject *
slot_or_none(int64_t slot)
{
	return slot >= 0 ? PyLong_FromLongLong(slot) : Py_NewRef(Py_None);
}

static PyObject *
reader_lookup(Reader *reader, PyObject *key)
{
	int64_t slot;

	return find(reader, key, &slot, NULL) ? slot_or_none(slot) : NULL;
}

static int
reader_contains(Reader *reader, PyObject *key)
{
	int64_t slot;

	return require_kind(reader, false) && find(reader, key, &slot, NULL) ? slot >= 0 : -1;
}

static Py_ssize_t
reader_length(Reader *reader)
{
	return require_kind(reader, false) ? (Py_ssize_t) reader->description.keys : -1;
}

static PyObject *
reader_subscript(Reader *reader, PyObject *key)
{
	PyObject *result = NULL;
	int64_t slot;

	if (!require_kind(reader, true) || !find(reader, key, &slot, &result) || slot >= 0)
		return result;

	/* On its own, a row would be taken for the exception's list of arguments. */
	PyObject *arguments = PyTuple_Pack(1, key);

	if (arguments != NULL)
		PyErr_SetObject(PyExc_KeyError, arguments);
	Py_XDECREF(arguments);
	return NULL;
}

static PyObject *
reader_get(Reader *reader, PyObject *arguments, PyObject *keywords)
{
	static char *names[] = {"key", "default", NULL};
	PyObject *key;
	PyObject *fallback = Py_None;
	PyObject *result = NULL;
	int64_t slot;

	if (!PyArg_ParseTupleAndKeywords(arguments, keywords, "O|O:get", names, &key, &fallback) ||
		!require_kind(reader, true) || !find(reader, key, &slot, &result))
		return NULL;
	return slot >= 0 ? result : Py_NewRef(fallback);
}

/* Sets count items of the list of slots, from those of the tuple of keys.  False with an exception. */
static bool
look_up_batch(const Reader *reader, PyObject *objects, Py_ssize_t from, Py_ssize_t count, PyObject *results)
{
	PyObject *owners[BATCH];
	uint64_t words[BATCH];
	detmphf_bytes bytes[BATCH];
	int64_t slots[BATCH];
	Py_ssize_t made = 0;

	for (Key key; made < count && make_key(reader, PyTuple_GetItem(objects, from + made), &key); made++)
	{
		owners[made] = key.owner;
		words[made] = key.word;
		bytes[made] = key.bytes;
	}

	bool succeeded = made == count;

	if (succeeded)
	{
		detmphf_error error;
		detmphf_status status =
			reader->description.keys_are_words
				? detmphf_value_find_many_words(reader->value, words, (size_t) count, slots, NULL, &error)
				: detmphf_value_find_many_bytes(reader->value, bytes, (size_t) count, slots, NULL, &error);

		succeeded = status == DETMPHF_OK;
		if (!succeeded)
			raise_status(status, &error, NULL);
	}
	for (Py_ssize_t i = 0; i < made; i++)
	{
		PyObject *slot = succeeded ? slot_or_none(owners[i] != NULL ? slots[i] : -1) : NULL;

		succeeded = slot != NULL && PyList_SetItem(results, from + i, slot) == 0;
		Py_XDECREF(owners[i]);
	}
	return succeeded && PyErr_CheckSignals() == 0;
}

static PyObject *
reader_lookup_many(Reader *reader, PyObject *keys)
{
	if (PyUnicode_Check(keys) || PyBytes_Check(keys) || PyByteArray_Check(keys))
		return PyErr_Format(PyExc_TypeError, "lookup_many takes a collection of keys, not one string");

	PyObject *held = hold(reader);
	PyObject *objects = held != NULL ? PySequence_Tuple(keys) : NULL;
	Py_ssize_t count = objects != NULL ? PyTuple_Size(objects) : 0;
	PyObject *results = objects != NULL ? PyList_New(count) : NULL;

	for (Py_ssize_t from = 0; results != NULL && from < count; from += BATCH)
		if (!look_up_batch(reader, objects, from, count - from < BATCH ? count - from : BATCH, results))
			Py_CLEAR(results);
	Py_XDECREF(objects);
	Py_XDECREF(held);
	return results;
}

static PyObject *
reader_record(Reader *reader, PyObject *number)
{
	uint64_t slot = PyLong_AsUnsignedLongLong(number);
	PyObject *held = PyErr_Occurred() ? NULL : hold(reader);

	if (held == NULL)
		return NULL;

	detmphf_record record;
	detmphf_error error;
	detmphf_status status = detmphf_value_record(reader->value, slot, &record, &error);
	PyObject *result;

	if (status != DETMPHF_OK)
		result = raise_status(status, &error, NULL);
	else if (!record.is_present)
		result = Py_NewRef(Py_None);
	else
		result = Py_BuildValue("NN",
							   reader->description.keys_are_words ? PyLong_FromUnsignedLongLong(record.word)
																  : bytes_or_none(record.bytes),
							   bytes_or_none(record.payload));
	Py_DECREF(held);
	return result;
}

static PyObject *
reader_verify(Reader *reader, PyObject *unused)
{
	PyObject *held = hold(reader);

	if (held == NULL)
		return NULL;

	detmphf_error error;
	PyThreadState *thread = PyEval_SaveThread();
	detmphf_status status = detmphf_value_verify(reader->value, &error);

	PyEval_RestoreThread(thread);
	Py_DECREF(held);
	return status == DETMPHF_OK ? Py_NewRef(Py_None) : raise_status(status, &error, NULL);
}

static PyObject *
reader_close(Reader *reader, PyObject *unused)
{
	Py_CLEAR(reader->capsule);
	return Py_NewRef(Py_None);
}

#define METHOD(name, function, flags, parameters, text) \
	{ \
		name, (PyCFunction) (void (*)(void))(function), flags, name "($self" parameters ")\n--\n\n" text \
	}

static PyMethodDef reader_methods[] = {
	METHOD("lookup", reader_lookup, METH_O, ", key, /",
		   "The key's slot or bin, or None where SQL gives null."),
	METHOD("lookup_many", reader_lookup_many, METH_O, ", keys, /",
		   "A list of what lookup gives for each key."),
	METHOD("get", reader_get, METH_VARARGS | METH_KEYWORDS, ", key, default=None",
		   "What a dictionary has for the key, or the default if it lacks the key."),
	METHOD(
		"verify", reader_verify, METH_NOARGS, "",
		"Raises DamagedError unless the checksum and the structure are right, and every stored key is found."),
	METHOD("close", reader_close, METH_NOARGS, "", "Lets go of the bytes or the file."),
	METHOD("_record", reader_record, METH_O, ", slot, /", "A slot's key and payload as stored, or None."),
	{0},
};

static PyType_Slot reader_slots[] = {
	{Py_tp_new, reader_new},
	{Py_tp_dealloc, reader_dealloc},
	{Py_tp_methods, reader_methods},
	{Py_sq_contains, reader_contains},
	{Py_mp_length, reader_length},
	{Py_mp_subscript, reader_subscript},
	{0, NULL},
};

static PyType_Spec reader_spec = {
	.name = "detmphf._reader.Reader",
	.basicsize = sizeof(Reader),
	.flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_BASETYPE,
	.slots = reader_slots,
};

static int
add_reader(PyObject *module)
{
	PyObject *type = PyType_FromSpec(&reader_spec);
	int result = type != NULL ? PyModule_AddObjectRef(module, "Reader", type) : -1;

	Py_XDECREF(type);
	return result;
}

static PyMethodDef module_functions[] = {
	{"open_bytes", open_bytes, METH_VARARGS, NULL},
	{"open_file", open_file, METH_VARARGS, NULL},
	{0},
};

static PyModuleDef_Slot module_slots[] = {{Py_mod_exec, add_reader}, {0, NULL}};

static PyModuleDef definition = {
	PyModuleDef_HEAD_INIT,
	.m_name = "detmphf._reader",
	.m_methods = module_functions,
	.m_slots = module_slots,
};

PyMODINIT_FUNC
PyInit__reader(void)
{
	return PyModuleDef_Init(&definition);
}
