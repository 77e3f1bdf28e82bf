/*
 * Writes and maps the file of a shared copy.
 *
 * A copy is written from start to end as a partial file, synced, and then
 * renamed.  From there on nothing writes to it, so a mapping cannot change or
 * shrink.
 *
 * The sync is not for durability, since the server clears the directory when it
 * starts, and so it does not follow the setting fsync.  A write can succeed and
 * the kernel's later write-back fail, as on a thin volume that is full.  Once
 * such a page has left the cache, reading it through a mapping gives zeros or
 * SIGBUS.  Only a sync reports that failure.
 *
 * A claim is a lock on the partial file.  The server's own locks would not do,
 * because the workers of one parallel query do not block each other with those.
 * Only who holds the lock may write, rename or remove the partial file.
 */
#include "postgres.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "miscadmin.h"
#include "storage/fd.h"

#include "core/value/value.h"
#include "pg/value/shared_file.h"
#include "pg/value/shared_room.h"

/* A huge page, so that a kernel which caches files in those can map them so too. */
#define WRITE_BYTES ((size_t) 2 * 1024 * 1024)

/* Once for each session, since the cause tends to last.  Reports errno. */
static void
log_failure(const char *action, const char *path)
{
	static bool logged;

	if (!logged)
		ereport(LOG_SERVER_ONLY, errcode_for_file_access(),
				errmsg("could not %s shared copy \"%s\": %m", action, path),
				errdetail("The session uses a private copy of the detmphf value."));
	logged = true;
}

/* Read-only, and it outlasts the descriptor.  Logs a failure and returns NULL. */
static const uint8 *
map_file(int file, size_t size, const char *path)
{
	const uint8 *bytes = mmap(NULL, size, PROT_READ, MAP_SHARED, file, 0);

	if (bytes != MAP_FAILED)
		return bytes;
	log_failure("map", path);
	return NULL;
}

/* All that can be checked in constant time.  The writer has checked the rest. */
static bool
looks_whole(int file, size_t size)
{
	struct stat status;
	uint8 header[DM_HEADER_BYTES];

	return fstat(file, &status) == 0 && status.st_size == (off_t) size &&
		   read(file, header, sizeof(header)) == sizeof(header) &&
		   memcmp(header, DM_MAGIC, strlen(DM_MAGIC)) == 0 && dm_load32(header + DM_AT_SIZE) == size;
}

const uint8 *
shared_file_map(const SharedName *name)
{
	char path[MAXPGPATH];

	shared_directory_path(path, name, false);

	int file = OpenTransientFile(path, O_RDONLY | PG_BINARY);
	const uint8 *bytes = NULL;

	if (file < 0)
		return NULL;
	if (looks_whole(file, name->size))
	{
		/* The time of modification serves as the time of last use. */
		(void) futimens(file, NULL);
		bytes = map_file(file, name->size, path);
	}
	else
		(void) unlink(path);
	CloseTransientFile(file);
	return bytes;
}

/* With the lock held: is the copy still to be written, and can it be? */
static ClaimResult
prepare_claim(const SharedName *name, int claim, const char *partial_path)
{
	char path[MAXPGPATH];

	/* The last holder of the lock may have finished since the caller looked. */
	shared_directory_path(path, name, false);
	if (!shared_directory_holds(partial_path, claim) || access(path, F_OK) == 0)
		return CLAIM_BUSY;

	/* A writer that died may have left bytes, which nobody has mapped. */
	if (lseek(claim, 0, SEEK_END) != 0 && ftruncate(claim, 0) != 0)
		return CLAIM_FAILED;
	if (shared_room_make(name))
		return CLAIM_TAKEN;
	errno = ENOSPC;
	log_failure("make room for", path);
	return CLAIM_FAILED;
}

ClaimResult
shared_file_claim(const SharedName *name, int *claim)
{
	char path[MAXPGPATH];

	shared_directory_create();
	shared_directory_path(path, name, true);
	*claim = OpenTransientFile(path, O_RDWR | O_CREAT | PG_BINARY);
	if (*claim < 0)
	{
		log_failure("create", path);
		return CLAIM_FAILED;
	}
	if (flock(*claim, LOCK_EX | LOCK_NB) != 0)
	{
		bool busy = errno == EWOULDBLOCK;

		if (!busy)
			log_failure("lock", path);
		CloseTransientFile(*claim);
		return busy ? CLAIM_BUSY : CLAIM_FAILED;
	}

	ClaimResult result = prepare_claim(name, *claim, path);

	if (result != CLAIM_TAKEN)
		shared_file_release(name, *claim);
	return result;
}

/*
 * Lets the disk work while the backend does, which leaves the sync little to
 * wait for.  pg_flush_data would not do, because it panics on a failure.
 */
static void
start_write_back(int file, size_t at, size_t size)
{
#ifdef HAVE_SYNC_FILE_RANGE
	(void) sync_file_range(file, (off_t) at, (off_t) size, SYNC_FILE_RANGE_WRITE);
#endif
}

/* False with errno set if a write fails.  A cancel raises its error between the pieces. */
static bool
write_all(int file, const uint8 *bytes, size_t size)
{
	for (size_t at = 0; at < size;)
	{
		CHECK_FOR_INTERRUPTS();

		/* A write that makes no progress and sets no errno has met a full disk. */
		errno = ENOSPC;

		ssize_t written = pwrite(file, bytes + at, Min(WRITE_BYTES, size - at), (off_t) at);

		if (written > 0)
		{
			start_write_back(file, at, (size_t) written);
			at += written;
		}
		else if (errno != EINTR)
			return false;
	}
	return true;
}

bool
shared_file_write(const SharedName *name, int claim, const uint8 *bytes)
{
	char path[MAXPGPATH];

	shared_directory_path(path, name, true);
	if (write_all(claim, bytes, name->size))
		return true;
	log_failure("write", path);
	return false;
}

const uint8 *
shared_file_publish(const SharedName *name, int claim)
{
	char partial_path[MAXPGPATH];
	char path[MAXPGPATH];

	shared_directory_path(partial_path, name, true);
	shared_directory_path(path, name, false);
	if (fsync(claim) != 0)
	{
		log_failure("sync", partial_path);
		return NULL;
	}

	/* If someone has emptied the directory meanwhile, the path may be another writer's. */
	if (!shared_directory_holds(partial_path, claim))
		return NULL;
	if (rename(partial_path, path) != 0)
	{
		log_failure("rename", partial_path);
		return NULL;
	}
	return map_file(claim, name->size, path);
}

void
shared_file_release(const SharedName *name, int claim)
{
	char path[MAXPGPATH];

	shared_directory_path(path, name, true);
	if (shared_directory_holds(path, claim))
		(void) unlink(path);

	/* Closing is not enough: a mapping of the file would keep the lock. */
	(void) flock(claim, LOCK_UN);
	CloseTransientFile(claim);
}
