/*
 * Arrays of numbers of 0 to 32 bits each, packed low bits first.
 */
#ifndef DM_PACKED_H
#define DM_PACKED_H

#include "core/base/buffer.h"

/* The fewest bits that can tell count things apart. */
static inline uint32_t
dm_ceil_log2(uint64_t count)
{
	return count <= 1 ? 0 : 64 - (uint32_t) __builtin_clzll(count - 1);
}

/* For fewer than 64 bits. */
static inline uint64_t
dm_low_bits(uint64_t number, uint32_t bits)
{
	DM_ASSERT(bits < 64);
	return number & (((uint64_t) 1 << bits) - 1);
}

static inline uint64_t
dm_packed_bytes(uint64_t count, uint32_t bits)
{
	return (count * bits + 7) / 8;
}

/*
 * Appends zeroed bytes as dm_buffer_extend does, with eight more behind them
 * so that dm_packed_get and dm_packed_set can reach the last entry.
 */
static inline uint8_t *
dm_packed_extend(dm_env *env, dm_buffer *out, uint64_t size)
{
	uint8_t *added = dm_buffer_extend(env, out, size + 8);

	out->size -= 8;
	return added;
}

static inline const uint8_t *
dm_packed_address(const uint8_t *array, uint32_t bits, uint64_t index)
{
	return array + (size_t) (index * bits / 8);
}

static inline uint64_t
dm_packed_get(const uint8_t *array, uint32_t bits, uint64_t index)
{
	return dm_low_bits(dm_load64(dm_packed_address(array, bits, index)) >> (index * bits % 8), bits);
}

/* The entry is still 0.  Bits of the number that do not fit are dropped. */
static inline void
dm_packed_set(uint8_t *array, uint32_t bits, uint64_t index, uint64_t number)
{
	DM_ASSERT(bits <= 32 && dm_packed_get(array, bits, index) == 0);

	uint8_t *at = array + (size_t) (index * bits / 8);

	dm_store64(at, dm_load64(at) | dm_low_bits(number, bits) << (index * bits % 8));
}

#endif
