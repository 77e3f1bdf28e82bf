/*
 * The security label that holds a large dictionary.
 */
#ifndef DETMPHF_FUNCTION_LABEL_H
#define DETMPHF_FUNCTION_LABEL_H

#include "utils/snapshot.h"

#include "lookup_function/definition/definition.h"

extern void label_init(void);

/* Neither checks anything.  The caller changes the body to match. */
extern void label_write(Oid function, dm_bytes dictionary);
extern void label_remove(Oid function);

extern bool label_exists(Oid function);

/* Whether the label holds the dictionary that the body describes.  Reads all of it. */
extern bool label_matches(const Definition *definition);

/*
 * The dictionary that the body describes, until the current memory context is
 * reset.  The label must exist, but is read only if the server has no shared copy, and with the
 * snapshot that showed the body.  Fails if it is missing, foreign or damaged.
 */
extern dm_bytes label_load(const Definition *definition, Snapshot snapshot);

#endif
