/*
 * Builds a lookup function's dictionary again, and compares it with the one that it has.
 */
#include "postgres.h"

#include "lookup_function/build/query.h"
#include "lookup_function/build/rebuild.h"
#include "lookup_function/build/replace.h"
#include "lookup_function/build/store.h"
#include "lookup_function/definition/label.h"

static bool
describes(const Definition *definition, dm_bytes dictionary)
{
	uint8 digest[BODY_DIGEST_BYTES];

	if (!definition->in_label)
		return dm_bytes_equal(definition->dictionary, dictionary);
	if (definition->summary.size != dictionary.size)
		return false;
	dictionary_digest(dictionary, digest);
	return memcmp(digest, definition->summary.digest, sizeof(digest)) == 0;
}

static bool
needs_mending(const Definition *definition)
{
	return definition->in_label && !label_matches(definition);
}

static bool
sources_equal(const Source *a, const Source *b)
{
	return strcmp(a->query, b->query) == 0 && strcmp(a->search_path, b->search_path) == 0 &&
		   strcmp(a->options, b->options) == 0;
}

bool
rebuild_and_store(const Definition *definition, const Source *source)
{
	dm_bytes dictionary = query_build(source, definition->owner, &definition->prototype);

	if (!describes(definition, dictionary))
	{
		replace_dictionary(definition->function, source, dictionary);
		return true;
	}

	/* Whatever the dependents hold came from these same bytes, so they are left alone. */
	bool mended = needs_mending(definition);

	if (mended || !sources_equal(source, &definition->source) ||
		store_uses_label(source, dictionary) != definition->in_label)
		store_dictionary(definition->function, source, dictionary);
	return mended;
}

bool
rebuild_would_keep(Oid function)
{
	Definition *definition = definition_read_body(function);
	dm_bytes dictionary = query_build(&definition->source, definition->owner, &definition->prototype);

	/* A refresh may have ended while the query ran. */
	definition = definition_read_body(function);
	return describes(definition, dictionary) && !needs_mending(definition);
}
