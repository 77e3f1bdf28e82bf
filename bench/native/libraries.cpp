/*
 * BBHash and CMPH as contenders, each with its default settings.
 */
#include <cstring>
#include <memory>
#include <sstream>
#include <vector>

#include <BooPHF.h>
#include <cmph.h>
#include <xxhash.h>

#include "contender.h"

namespace
{

template <typename State>
void *
prepare(const char *name, const bench_keys *keys)
{
	auto *state = new State();

	state->keys = *keys;
	return state;
}

template <typename State>
void
release(void *state)
{
	delete static_cast<State *>(state);
}

using bbhash_function = boomphf::mphf<uint64_t, boomphf::SingleHashFunctor<uint64_t>>;

struct bbhash_state
{
	bench_keys keys;
	std::unique_ptr<bbhash_function> function;
};

/* BBHash takes keys of a fixed size, so a text is hashed first. */
BENCH_INLINE uint64_t
hash_text(dm_bytes text)
{
	return XXH3_64bits(text.data, text.size);
}

/* With spill, its default, the keys left for each level go through a file. */
template <bool spill>
bool
bbhash_build(void *state)
{
	auto *bbhash = static_cast<bbhash_state *>(state);
	const bench_keys &keys = bbhash->keys;
	std::vector<uint64_t> hashes(keys.texts != nullptr ? keys.count : 0);

	for (size_t i = 0; keys.texts != nullptr && i < keys.count; i++)
		hashes[i] = hash_text(keys.texts[i]);

	const uint64_t *words = keys.texts != nullptr ? hashes.data() : keys.words;

	/* One thread, gamma 2, and no progress bar. */
	bbhash->function = std::make_unique<bbhash_function>(
		keys.count, boomphf::range(words, words + keys.count), 1, 2.0, spill, false);
	return true;
}

bool
bbhash_inspect(void *state, bench_figures *figures)
{
	auto *bbhash = static_cast<bbhash_state *>(state);
	std::ostringstream saved;

	bbhash->function->save(saved);
	figures->bytes = saved.str().size();
	figures->slots = bbhash->keys.count;
	return true;
}

BENCH_INLINE uint64_t
bbhash_word_slot(const void *state, size_t i)
{
	const auto *bbhash = static_cast<const bbhash_state *>(state);

	return bbhash->function->lookup(bbhash->keys.words[i]);
}

BENCH_INLINE uint64_t
bbhash_text_slot(const void *state, size_t i)
{
	const auto *bbhash = static_cast<const bbhash_state *>(state);

	return bbhash->function->lookup(hash_text(bbhash->keys.texts[i]));
}

BENCH_DEFINE_LOOKUPS(bbhash_word, bbhash_word_slot)
BENCH_DEFINE_LOOKUPS(bbhash_text, bbhash_text_slot)

struct chd_state
{
	bench_keys keys;
	size_t next;
	std::unique_ptr<cmph_t, decltype(&cmph_destroy)> function{nullptr, cmph_destroy};
};

BENCH_INLINE dm_bytes
key_bytes(const bench_keys &keys, size_t i)
{
	if (keys.texts != nullptr)
		return keys.texts[i];
	return {reinterpret_cast<const uint8_t *>(&keys.words[i]), sizeof(uint64_t)};
}

/* Unlike CMPH's own adapters, this one does not allocate a copy of each key. */
int
chd_read(void *state, char **key, cmph_uint32 *size)
{
	auto *chd = static_cast<chd_state *>(state);
	dm_bytes bytes = key_bytes(chd->keys, chd->next++);

	*key = const_cast<char *>(reinterpret_cast<const char *>(bytes.data));
	*size = static_cast<cmph_uint32>(bytes.size);
	return static_cast<int>(bytes.size);
}

bool
chd_build(void *state)
{
	auto *chd = static_cast<chd_state *>(state);
	cmph_io_adapter_t source = {};

	source.data = chd;
	source.nkeys = static_cast<cmph_uint32>(chd->keys.count);
	source.read = chd_read;
	source.dispose = [](void *, char *, cmph_uint32) {};
	source.rewind = [](void *data) { static_cast<chd_state *>(data)->next = 0; };

	cmph_config_t *config = cmph_config_new(&source);

	cmph_config_set_algo(config, CMPH_CHD);
	chd->function.reset(cmph_new(config));
	cmph_config_destroy(config);
	return chd->function != nullptr;
}

bool
chd_inspect(void *state, bench_figures *figures)
{
	auto *chd = static_cast<chd_state *>(state);

	figures->bytes = cmph_packed_size(chd->function.get());
	figures->slots = chd->keys.count;
	return true;
}

BENCH_INLINE uint64_t
chd_slot(const void *state, size_t i)
{
	const auto *chd = static_cast<const chd_state *>(state);
	dm_bytes key = key_bytes(chd->keys, i);

	return cmph_search(chd->function.get(), reinterpret_cast<const char *>(key.data),
					   static_cast<cmph_uint32>(key.size));
}

BENCH_DEFINE_LOOKUPS(chd, chd_slot)

} // namespace

const bench_contender *
find_library(const char *name, const bench_keys *keys)
{
	static const bench_contender bbhash_words = {
		prepare<bbhash_state>, bbhash_build<true>,		   bbhash_inspect,
		release<bbhash_state>, BENCH_LOOKUPS(bbhash_word), nullptr};
	static const bench_contender bbhash_texts = {
		prepare<bbhash_state>, bbhash_build<true>,		   bbhash_inspect,
		release<bbhash_state>, BENCH_LOOKUPS(bbhash_text), nullptr};
	static const bench_contender bbhash_in_memory = {
		prepare<bbhash_state>, bbhash_build<false>,		   bbhash_inspect,
		release<bbhash_state>, BENCH_LOOKUPS(bbhash_word), nullptr};
	static const bench_contender chd = {prepare<chd_state>, chd_build,			chd_inspect,
										release<chd_state>, BENCH_LOOKUPS(chd), nullptr};

	if (std::strcmp(name, "BBHash") == 0)
		return keys->texts != nullptr ? &bbhash_texts : &bbhash_words;
	if (std::strcmp(name, "BBHash in memory") == 0 && keys->texts == nullptr)
		return &bbhash_in_memory;
	return std::strcmp(name, "CMPH CHD") == 0 ? &chd : nullptr;
}
