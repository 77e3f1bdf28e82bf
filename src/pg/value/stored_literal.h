/*
 * Warns of an untyped literal key whose meaning changes from session to session.
 */
#ifndef DETMPHF_STORED_LITERAL_H
#define DETMPHF_STORED_LITERAL_H

#include "nodes/nodes.h"

#include "pg/types/codec.h"

/* Whether an expression came from the catalog and has a literal without a type. */
extern bool stored_literal_is_in(Node *expression);

/* Warns, and returns true, if TimeZone decides which key this is.  With is_array, it is many keys. */
extern bool stored_literal_warn(Codec *keys, Datum key, bool is_array);

#endif
