/*
 * A disk for shared copies that is small, or cannot write back.  A test loads
 * this into a server with LD_PRELOAD, and steers it by files in the data
 * directory: "disk_bytes" holds the disk's size, and "disk_fails" fails a sync.
 */
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

static uint64_t
disk_bytes(void)
{
	char text[32] = "";
	FILE *file = fopen("disk_bytes", "r");

	if (file == NULL || fgets(text, sizeof(text), file) == NULL)
		abort();
	fclose(file);
	return strtoull(text, NULL, 10);
}

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): the C library's names are reserved */

/* The disk holds nothing but the files of this directory. */
int
statvfs(const char *restrict path, struct statvfs *restrict disk)
{
	DIR *directory = opendir(path);
	uint64_t used = 0;
	uint64_t size = disk_bytes();
	struct stat status;

	if (directory == NULL)
		return -1;
	for (struct dirent *entry; (entry = readdir(directory)) != NULL;)
		if (fstatat(dirfd(directory), entry->d_name, &status, 0) == 0 && S_ISREG(status.st_mode))
			used += (uint64_t) status.st_size;
	closedir(directory);
	*disk = (struct statvfs){.f_frsize = 1, .f_bavail = size > used ? size - used : 0};
	return 0;
}

/* The server itself runs with fsync off. */
int
fsync(int file)
{
	if (access("disk_fails", F_OK) != 0)
		return 0;
	errno = EIO;
	return -1;
}

/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
