/*
 * Names the files of shared copies, and keeps them within their limit.
 *
 * They lie among the server's temporary files, under names with the same
 * prefix.  So the server removes them when it starts, and backups and checksum
 * tools pass over them.
 *
 * No lock guards the directory.  A writer creates its partial file, whose name
 * has the final size, before it counts the others.  Of two writers at least one
 * therefore sees both files.  Removing a file does not disturb who has it mapped.
 */
#include "postgres.h"

#include <sys/file.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "common/file_utils.h"
#include "storage/fd.h"
#include "utils/timestamp.h"

#include "pg/base/settings.h"
#include "pg/value/shared_directory.h"

#define PARENT_DIRECTORY "base/" PG_TEMP_FILES_DIR
#define DIRECTORY PARENT_DIRECTORY "/" PG_TEMP_FILE_PREFIX "_detmphf"
#define PARTIAL_SUFFIX ".partial"

/* Each new copy reads the whole directory. */
#define MAX_COPIES 1024

/* A refresh that has not committed yet needs the old dictionary beside the new. */
#define MAX_COPIES_OF_FUNCTION 2

/* A full disk stops the server, which no cache should bring about. */
#define SPARE_DISK_BYTES ((uint64) 128 * 1024 * 1024)

#ifdef __APPLE__
#define st_mtim st_mtimespec
#endif

void
shared_directory_path(char path[MAXPGPATH], const SharedName *name, bool partial)
{
	snprintf(path, MAXPGPATH, DIRECTORY "/" PG_TEMP_FILE_PREFIX ".%c.%u.%u.%zu.%s%s", (char) name->kind,
			 name->database, name->object, name->size, name->version, partial ? PARTIAL_SUFFIX : "");
}

/* Reads a number and the dot after it. */
static bool
take_number(const char **text, uint32 *number)
{
	char *end;

	*number = (uint32) strtoul(*text, &end, 10);
	*text = end + 1;
	return *end == '.';
}

/* Accepts only a name that shared_directory_path gives back, and sets the path. */
static bool
parse_file_name(const char *file_name, SharedFile *file, char path[MAXPGPATH])
{
	static const char prefix[] = PG_TEMP_FILE_PREFIX ".";
	SharedName *name = &file->name;
	uint32 size;

	if (strncmp(file_name, prefix, strlen(prefix)) != 0)
		return false;

	const char *rest = file_name + strlen(prefix);

	if ((rest[0] != SHARED_FUNCTION && rest[0] != SHARED_TOAST) || rest[1] != '.')
		return false;
	name->kind = (SharedKind) rest[0];
	rest += 2;
	if (!take_number(&rest, &name->database) || !take_number(&rest, &name->object) ||
		!take_number(&rest, &size) || size == 0)
		return false;

	size_t length = strspn(rest, "0123456789abcdef-");

	name->size = size;
	strlcpy(name->version, rest, Min(length + 1, SHARED_VERSION_BYTES));
	file->partial = rest[length] != '\0';
	shared_directory_path(path, name, file->partial);
	return strcmp(path + strlen(DIRECTORY "/"), file_name) == 0;
}

void
shared_directory_create(void)
{
	(void) MakePGDirectory(PARENT_DIRECTORY);
	(void) MakePGDirectory(DIRECTORY);
}

static int
most_recent_first(const ListCell *left, const ListCell *right)
{
	return timestamp_cmp_internal(((const SharedFile *) lfirst(right))->last_used,
								  ((const SharedFile *) lfirst(left))->last_used);
}

List *
shared_directory_list(void)
{
	DIR *directory = AllocateDir(DIRECTORY);
	List *files = NIL;

	if (directory == NULL)
		return NIL;
	for (struct dirent *entry; (entry = ReadDirExtended(directory, DIRECTORY, LOG)) != NULL;)
	{
		char path[MAXPGPATH];
		SharedFile file;
		struct stat status;

		if (!parse_file_name(entry->d_name, &file, path) || stat(path, &status) != 0)
			continue;
		file.last_used = time_t_to_timestamptz(status.st_mtim.tv_sec) + status.st_mtim.tv_nsec / 1000;
		files = lappend(files, memcpy(palloc(sizeof(file)), &file, sizeof(file)));
	}
	FreeDir(directory);
	list_sort(files, most_recent_first);
	return files;
}

bool
shared_directory_holds(const char *path, int file)
{
	struct stat named;
	struct stat opened;

	return stat(path, &named) == 0 && fstat(file, &opened) == 0 && named.st_dev == opened.st_dev &&
		   named.st_ino == opened.st_ino;
}

/* A writer holds a lock on its partial file, which the kernel releases if it dies. */
static bool
remove_if_abandoned(const SharedName *name)
{
	char path[MAXPGPATH];

	shared_directory_path(path, name, true);

	int file = OpenTransientFile(path, O_RDWR | PG_BINARY);

	if (file < 0)
		return false;

	bool removed =
		flock(file, LOCK_EX | LOCK_NB) == 0 && shared_directory_holds(path, file) && unlink(path) == 0;

	CloseTransientFile(file);
	return removed;
}

static bool
is_same_function(const SharedName *left, const SharedName *right)
{
	return left->kind == SHARED_FUNCTION && right->kind == SHARED_FUNCTION &&
		   left->database == right->database && left->object == right->object;
}

/* Returns whether the partial files fit.  The newcomer is one of them, or NULL. */
static bool
evict(const SharedName *newcomer)
{
	List *files = shared_directory_list();
	uint64 limit = setting_shared_cache_bytes();
	uint64 bytes = 0;
	uint32 copies = 0;
	uint32 copies_of_function = 1;
	ListCell *cell;

	foreach (cell, files)
	{
		const SharedFile *file = lfirst(cell);

		if (file->partial && !remove_if_abandoned(&file->name))
		{
			bytes += file->name.size;
			copies++;
		}
	}

	bool fits = bytes <= limit;

	/* A newcomer that has to give up displaces nothing. */
	if (!fits && newcomer != NULL)
	{
		list_free_deep(files);
		return false;
	}
	foreach (cell, files)
	{
		const SharedFile *file = lfirst(cell);
		char path[MAXPGPATH];

		if (file->partial)
			continue;

		bool superseded = newcomer != NULL && is_same_function(newcomer, &file->name) &&
						  ++copies_of_function > MAX_COPIES_OF_FUNCTION;

		if (!superseded && bytes + file->name.size <= limit && copies < MAX_COPIES)
		{
			bytes += file->name.size;
			copies++;
			continue;
		}
		shared_directory_path(path, &file->name, false);
		(void) unlink(path);
	}
	list_free_deep(files);
	return fits;
}

void
shared_directory_trim(void)
{
	if (setting_shared_cache_is_known())
		(void) evict(NULL);
}

bool
shared_directory_make_room(const SharedName *name)
{
	struct statvfs disk;

	return evict(name) && statvfs(DIRECTORY, &disk) == 0 &&
		   (uint64) disk.f_bavail * disk.f_frsize >= name->size + SPARE_DISK_BYTES;
}
