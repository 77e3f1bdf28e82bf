/*
 * The file of one shared copy.  A failure of the file system is no error here:
 * it is logged, and the caller does without the file.
 */
#ifndef DETMPHF_SHARED_FILE_H
#define DETMPHF_SHARED_FILE_H

#include "pg/value/shared_directory.h"

typedef enum ClaimResult
{
	CLAIM_TAKEN, /* the caller is to write the copy, and there is room for it */
	CLAIM_BUSY,	 /* another backend is writing it, or has just done so */
	CLAIM_FAILED
} ClaimResult;

/* The copy's bytes, for the caller to munmap, or NULL if there is no whole copy. */
extern const uint8 *shared_file_map(const SharedName *name);

/* Does not wait.  With CLAIM_TAKEN it sets *claim, which must be released. */
extern ClaimResult shared_file_claim(const SharedName *name, int *claim);

/* Writes a claimed copy, without waiting for the disk.  Nobody sees it yet. */
extern bool shared_file_write(const SharedName *name, int claim, const uint8 *bytes);

/* Waits until the disk has a written copy, and lets others see it.  Returns as shared_file_map does. */
extern const uint8 *shared_file_publish(const SharedName *name, int claim);

/* Ends a claim, and removes its file unless that was published.  Raises no error. */
extern void shared_file_release(const SharedName *name, int claim);

#endif
