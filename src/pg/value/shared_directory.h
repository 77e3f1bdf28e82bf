/*
 * The directory of shared copies: how its files are named, and what is in it.
 */
#ifndef DETMPHF_SHARED_DIRECTORY_H
#define DETMPHF_SHARED_DIRECTORY_H

#include "datatype/timestamp.h"
#include "nodes/pg_list.h"

/* With the final zero.  A file's whole name then stays below 255 bytes. */
#define SHARED_VERSION_BYTES 160

/* The letters are used in file names. */
typedef enum SharedKind
{
	SHARED_FUNCTION = 'f',
	SHARED_TOAST = 't'
} SharedKind;

/* What a copy is of.  Equal names mean equal bytes. */
typedef struct SharedName
{
	SharedKind kind;
	Oid database;
	Oid object; /* the function, or the TOAST table */
	size_t size;
	char version[SHARED_VERSION_BYTES];
} SharedName;

typedef struct SharedFile
{
	SharedName name;
	bool partial;	/* it is being written, or its writer has died */
	uint64 written; /* the size of the file by now */
	TimestampTz last_used;
} SharedFile;

/* Relative to the data directory. */
extern void shared_directory_path(char path[MAXPGPATH], const SharedName *name, bool partial);

/* Makes the directory if it is missing.  A failure shows when a file is created. */
extern void shared_directory_create(void);

/* Every SharedFile, the most recently used first. */
extern List *shared_directory_list(void);

/* Whether a path leads to an open file, which someone may have renamed or removed. */
extern bool shared_directory_holds(const char *path, int file);

/* Removes a whole copy, if it is there. */
extern void shared_directory_remove(const SharedName *name);

/* Removes a partial file if its writer has died, and says whether it did. */
extern bool shared_directory_remove_abandoned(const SharedName *name);

/* What the server could still write to the directory's disk, or 0 if that is unknown. */
extern uint64 shared_directory_free_bytes(void);

#endif
