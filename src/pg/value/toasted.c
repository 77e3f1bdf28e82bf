/*
 * Identifies and decodes a value that is in a TOAST table, or compressed.
 *
 * A toasted value never changes: an update gets a new ID.  But the ID can be
 * given out again once VACUUM has removed the value, which is after the end of
 * the transaction that inserted it.  So the ID and that transaction together
 * identify a value, whatever its bytes are.
 */
#include "postgres.h"

#include "access/detoast.h"
#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "access/tableam.h"
#include "access/toast_internals.h"
#include "storage/pg_shmem.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"
#include "utils/timestamp.h"

#include "core/keys/signature.h"
#include "pg/base/compat.h"
#include "pg/base/host.h"
#include "pg/value/shared_copy.h"
#include "pg/value/toasted.h"

/* The columns of a TOAST table's index. */
#define CHUNK_ID 1
#define CHUNK_SEQ 2

StaticAssertDecl(sizeof(ToastVersion) == 32, "ToastVersion must have no padding");

static struct varatt_external
pointer_of(struct varlena *datum)
{
	struct varatt_external pointer;

	VARATT_EXTERNAL_GET_POINTER(pointer, datum);
	return pointer;
}

/*
 * The postmaster keeps its start time when it restarts the server after a crash,
 * but it draws a new random handle for the control segment of dynamic shared memory.
 */
static uint32
server_run(void)
{
	return ((const PGShmemHeader *) UsedShmemSegAddr)->dsm_control;
}

/* Sets the version from the value's first chunk.  False if the snapshot sees none. */
static bool
read_first_chunk(Relation toast, Oid value_id, Snapshot snapshot, ToastVersion *version)
{
	Relation *indexes;
	int index_count;
	int valid = toast_open_indexes(toast, AccessShareLock, &indexes, &index_count);
	ScanKeyData keys[2];

	ScanKeyInit(&keys[0], CHUNK_ID, BTEqualStrategyNumber, F_OIDEQ, ObjectIdGetDatum(value_id));
	ScanKeyInit(&keys[1], CHUNK_SEQ, BTEqualStrategyNumber, F_INT4EQ, Int32GetDatum(0));

	SysScanDesc scan = systable_beginscan_ordered(toast, indexes[valid], snapshot, lengthof(keys), keys);
	HeapTuple chunk = systable_getnext_ordered(scan, ForwardScanDirection);

	if (chunk != NULL)
		*version = (ToastVersion){
			.server_start = PgStartTime,
			.server_run = server_run(),
			.file = relation_file_number(toast),
			.xmin = HeapTupleHeaderGetRawXmin(chunk->t_data), /* which freezing leaves alone */
			.block = ItemPointerGetBlockNumber(&chunk->t_self),
			.offset = ItemPointerGetOffsetNumber(&chunk->t_self),
			.chunk_hash =
				(uint32) dm_xxh3((const uint8 *) GETSTRUCT(chunk), chunk->t_len - chunk->t_data->t_hoff, 0),
		};
	systable_endscan_ordered(scan);
	toast_close_indexes(indexes, index_count, AccessShareLock);
	return chunk != NULL;
}

bool
toasted_version(struct varlena *datum, ToastVersion *version)
{
	struct varatt_external pointer = pointer_of(datum);
	Relation toast = table_open(pointer.va_toastrelid, AccessShareLock);
	SnapshotData room;
	bool found = toast->rd_tableam == GetHeapamTableAmRoutine() &&
				 read_first_chunk(toast, pointer.va_valueid, toast_snapshot(&room), version);

	table_close(toast, AccessShareLock);
	return found;
}

/*
 * Whether a heap still holds this version, for anyone who starts now or has yet
 * to commit.  A TOAST snapshot would also find a deleted value, until VACUUM.
 */
static bool
still_holds(Oid toast_table, Oid value_id, const ToastVersion *version)
{
	Relation toast = table_open(toast_table, AccessShareLock);
	SnapshotData dirty;
	ToastVersion found;

	InitDirtySnapshot(dirty);

	bool holds = toast->rd_tableam == GetHeapamTableAmRoutine() &&
				 read_first_chunk(toast, value_id, &dirty, &found) &&
				 memcmp(&found, version, sizeof(found)) == 0;

	table_close(toast, AccessShareLock);
	return holds;
}

bool
toasted_is_gone(struct varlena *datum, const ToastVersion *version, struct varlena *in_use)
{
	struct varatt_external pointer = pointer_of(datum);

	if (pointer.va_toastrelid != pointer_of(in_use).va_toastrelid)
		return !SearchSysCacheExists1(RELOID, ObjectIdGetDatum(pointer.va_toastrelid));
	return !still_holds(pointer.va_toastrelid, pointer.va_valueid, version);
}

/* The version as a shared copy's name has it: the value's ID, a hyphen, and hexadecimal digits. */
static char *
version_text(Oid value_id, const ToastVersion *version)
{
	char hex[2 * sizeof(ToastVersion) + 1] = "";

	hex_encode((const char *) version, sizeof(ToastVersion), hex);
	return psprintf("%u-%s", value_id, hex);
}

/* Takes the version_text of a copy.  Its file may have any name that the directory accepts. */
static bool
copy_is_gone(Oid toast_table, const char *text)
{
	const char *hex = strchr(text, '-');
	ToastVersion version;

	if (hex == NULL || strlen(++hex) != 2 * sizeof(version) || strchr(hex, '-') != NULL)
		return true;
	hex_decode(hex, strlen(hex), (char *) &version);
	return !still_holds(toast_table, atooid(text), &version);
}

/* A SharedCopyFill.  A datum that decompresses to another size is reported as damaged. */
static void
decompress(void *datum, uint8 *bytes, size_t size)
{
	dm_bytes plain = varlena_bytes(detoast_attr(datum));

	if (plain.size != size)
		host_damaged("It does not decompress to its stated size.");
	memcpy(bytes, plain.data, size);
}

/* Reads the chunks straight into place, where detoast_attr would make a copy. */
static void
fetch_chunks(void *datum, uint8 *bytes, size_t size)
{
	struct varatt_external pointer = pointer_of(datum);
	struct varlena *result = (struct varlena *) (bytes - VARHDRSZ);
	Relation toast = table_open(pointer.va_toastrelid, AccessShareLock);

	SET_VARSIZE(result, VARHDRSZ + size);
	if (size > 0)
		table_relation_fetch_toast_slice(toast, pointer.va_valueid, (int32) size, 0, (int32) size, result);
	table_close(toast, AccessShareLock);
}

/* Asks the relation cache, which has the table by now, where the catalog cache would read pg_class. */
static bool
is_temporary(Oid toast_table)
{
	Relation toast = table_open(toast_table, AccessShareLock);
	bool temporary = RelationUsesLocalBuffers(toast);

	table_close(toast, AccessShareLock);
	return temporary;
}

dm_bytes
toasted_decode(struct varlena *datum, const ToastVersion *version)
{
	size_t size = toast_raw_datum_size(PointerGetDatum(datum)) - VARHDRSZ;

	if (!VARATT_IS_EXTERNAL_ONDISK(datum))
		return unshared_copy(size, decompress, datum);

	struct varatt_external pointer = pointer_of(datum);
	SharedCopyFill fill = VARATT_EXTERNAL_IS_COMPRESSED(pointer) ? decompress : fetch_chunks;

	if (version == NULL || size < SHARE_FROM_BYTES || is_temporary(pointer.va_toastrelid))
		return unshared_copy(size, fill, datum);
	return shared_copy_of_toast(pointer.va_toastrelid, version_text(pointer.va_valueid, version),
								copy_is_gone, size, fill, datum);
}
