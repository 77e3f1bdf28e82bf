/*
 * Keeps the shared copies within their setting, and out of the server's way on
 * its disk.
 *
 * No process watches the disk, so copies cannot make way at the moment when a
 * load needs their space.  Instead they never take more than a small share of
 * what is free, and each session that comes for one applies that rule again.
 *
 * No lock guards the directory.  A writer creates its partial file, whose name
 * has the final size, before it counts the others.  Of two writers at least one
 * therefore sees both files.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/syscache.h"

#include "pg/base/settings.h"
#include "pg/value/shared_room.h"

/* Each new copy reads the whole directory. */
#define MAX_COPIES 1024

/* A refresh that has not committed yet needs the old dictionary beside the new. */
#define MAX_COPIES_OF_FUNCTION 2

/* A full disk stops the server, which no cache should bring about. */
#define SPARE_DISK_BYTES ((uint64) 128 * 1024 * 1024)

/* Copies take at most one part in so many of the space that would be free without them. */
#define DISK_PARTS 4

/* What is kept, or is being written. */
typedef struct Usage
{
	uint64 bytes;
	uint32 copies;
} Usage;

static bool
is_same_object(const SharedName *left, const SharedName *right)
{
	return left->kind == right->kind && left->database == right->database && left->object == right->object;
}

/* What another session has yet to commit counts as dropped, which costs that session little. */
static bool
is_dropped(const SharedName *name)
{
	if (name->database != MyDatabaseId)
		return !SearchSysCacheExists1(DATABASEOID, ObjectIdGetDatum(name->database));
	return !SearchSysCacheExists1(name->kind == SHARED_FUNCTION ? PROCOID : RELOID,
								  ObjectIdGetDatum(name->object));
}

void
shared_room_remove_dead(const SharedName *newcomer, SharedVersionIsGone is_gone)
{
	List *files = shared_directory_list();
	ListCell *cell;

	foreach (cell, files)
	{
		const SharedFile *file = lfirst(cell);
		const SharedName *name = &file->name;

		if (file->partial || (is_same_object(newcomer, name) && is_gone == NULL))
			continue;
		if (is_same_object(newcomer, name) ? is_gone(name->object, name->version) : is_dropped(name))
			shared_directory_remove(name);
	}
	list_free_deep(files);
}

/* The most bytes that all copies may have, the partial ones included. */
static uint64
allowed_bytes(const List *files)
{
	uint64 room = shared_directory_free_bytes();
	ListCell *cell;

	foreach (cell, files)
		room += ((const SharedFile *) lfirst(cell))->written;
	if (room < SPARE_DISK_BYTES)
		return 0;
	return Min(setting_shared_cache_bytes(), Min(room - SPARE_DISK_BYTES, room / DISK_PARTS));
}

/* Counts the live writers' files at their final sizes.  Sets *unwritten to what they have yet to write. */
static Usage
count_partial(const List *files, uint64 *unwritten)
{
	Usage usage = {0, 0};
	ListCell *cell;

	*unwritten = 0;
	foreach (cell, files)
	{
		const SharedFile *file = lfirst(cell);

		if (!file->partial || shared_directory_remove_abandoned(&file->name))
			continue;
		usage.bytes += file->name.size;
		usage.copies++;
		*unwritten += file->name.size - Min(file->written, file->name.size);
	}
	return usage;
}

/* Keeps the most recently used copies that fit beside what is taken.  The newcomer may be NULL. */
static void
evict(const List *files, uint64 allowed, Usage taken, const SharedName *newcomer)
{
	uint32 copies_of_function = 1;
	ListCell *cell;

	foreach (cell, files)
	{
		const SharedFile *file = lfirst(cell);

		if (file->partial)
			continue;

		bool superseded = newcomer != NULL && newcomer->kind == SHARED_FUNCTION &&
						  is_same_object(newcomer, &file->name) &&
						  ++copies_of_function > MAX_COPIES_OF_FUNCTION;

		if (superseded || taken.bytes + file->name.size > allowed || taken.copies >= MAX_COPIES)
			shared_directory_remove(&file->name);
		else
			taken = (Usage){taken.bytes + file->name.size, taken.copies + 1};
	}
}

/* Returns whether the newcomer fits.  One that is NULL or has to give up displaces nothing. */
static bool
trim_for(const SharedName *newcomer)
{
	List *files = shared_directory_list();
	uint64 allowed = allowed_bytes(files);
	uint64 unwritten;
	Usage partial = count_partial(files, &unwritten);
	bool fits = newcomer != NULL && partial.bytes <= allowed;

	evict(files, allowed, fits ? partial : (Usage){0, 0}, fits ? newcomer : NULL);
	list_free_deep(files);

	/* A removed copy frees no space while a session has it mapped, so ask again. */
	return fits && shared_directory_free_bytes() >= SPARE_DISK_BYTES + unwritten;
}

void
shared_room_trim(void)
{
	if (setting_shared_cache_is_known())
		(void) trim_for(NULL);
}

void
shared_room_give_way(void)
{
	if (shared_directory_free_bytes() <
		Max(SPARE_DISK_BYTES, (DISK_PARTS - 1) * setting_shared_cache_bytes()))
		shared_room_trim();
}

bool
shared_room_make(const SharedName *newcomer)
{
	return trim_for(newcomer);
}
