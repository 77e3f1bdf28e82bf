/*
 * Names, lists and removes the files of shared copies.
 *
 * They lie among the server's temporary files, under names with the same
 * prefix.  So the server removes them when it starts, and backups and checksum
 * tools pass over them.
 */
#include "postgres.h"

#include <sys/file.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "common/file_utils.h"
#include "storage/fd.h"
#include "utils/timestamp.h"

#include "pg/value/shared_directory.h"

#define PARENT_DIRECTORY "base/" PG_TEMP_FILES_DIR
#define DIRECTORY PARENT_DIRECTORY "/" PG_TEMP_FILE_PREFIX "_detmphf"
#define PARTIAL_SUFFIX ".partial"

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
		file.written = (uint64) status.st_size;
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
bool
shared_directory_remove_abandoned(const SharedName *name)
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

void
shared_directory_remove(const SharedName *name)
{
	char path[MAXPGPATH];

	shared_directory_path(path, name, false);
	(void) unlink(path);
}

uint64
shared_directory_free_bytes(void)
{
	struct statvfs disk;

	return statvfs(DIRECTORY, &disk) == 0 ? (uint64) disk.f_bavail * disk.f_frsize : 0;
}
