/*
 * The index's storage parameters.
 */
#include "postgres.h"

#include "access/reloptions.h"

#include "index/index.h"

typedef struct IndexOptions
{
	int32 vl_len_;
	bool store_keys;
	bool read_only;
} IndexOptions;

static relopt_kind options_kind;

void
options_init(void)
{
	options_kind = add_reloption_kind();
	add_bool_reloption(options_kind, "store_keys", "Stores keys in the index, for index-only scans", true,
					   AccessExclusiveLock);
	add_bool_reloption(options_kind, "read_only", "Refuses writes that need a new index entry", false,
					   AccessExclusiveLock);
}

bytea *
detmphf_options(Datum reloptions, bool validate)
{
	static const relopt_parse_elt fields[] = {
		{"store_keys", RELOPT_TYPE_BOOL, offsetof(IndexOptions, store_keys)},
		{"read_only", RELOPT_TYPE_BOOL, offsetof(IndexOptions, read_only)},
	};

	return build_reloptions(reloptions, validate, options_kind, sizeof(IndexOptions), fields,
							lengthof(fields));
}

bool
options_store_keys(const bytea *options)
{
	return options == NULL || ((const IndexOptions *) options)->store_keys;
}

/* Release 0.1.0 let an index with INCLUDE be given store_keys = off.  It keeps its keys. */
bool
option_store_keys(Relation index)
{
	return options_store_keys(index->rd_options) ||
		   IndexRelationGetNumberOfAttributes(index) > IndexRelationGetNumberOfKeyAttributes(index);
}

bool
option_read_only(Relation index)
{
	return index->rd_options != NULL && ((IndexOptions *) index->rd_options)->read_only;
}
