/*
 * Little-endian loads and stores at any alignment, and byte strings.
 */
#ifndef DM_BYTES_H
#define DM_BYTES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

typedef struct dm_bytes
{
	const uint8_t *data;
	size_t size;
} dm_bytes;

#if __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
#define DM_LITTLE(bits, number) __builtin_bswap##bits(number)
#else
#define DM_LITTLE(bits, number) (number)
#endif

#define DM_DEFINE_ACCESS(bits) \
	static inline uint##bits##_t dm_load##bits(const uint8_t *at) \
	{ \
		uint##bits##_t number; \
		memcpy(&number, at, sizeof(number)); \
		return DM_LITTLE(bits, number); \
	} \
	static inline void dm_store##bits(uint8_t *at, uint##bits##_t number) \
	{ \
		number = DM_LITTLE(bits, number); \
		memcpy(at, &number, sizeof(number)); \
	}

/* dm_load16, dm_store16, and the same for 32 and 64 */
DM_DEFINE_ACCESS(16)
DM_DEFINE_ACCESS(32)
DM_DEFINE_ACCESS(64)

static inline bool
dm_bytes_equal(dm_bytes a, dm_bytes b)
{
	return a.size == b.size && (a.size == 0 || memcmp(a.data, b.data, a.size) == 0);
}

/* Byte by byte, with a prefix first. */
static inline int32_t
dm_bytes_compare(dm_bytes a, dm_bytes b)
{
	size_t shared = a.size < b.size ? a.size : b.size;
	int32_t order = shared == 0 ? 0 : memcmp(a.data, b.data, shared);

	return order != 0 ? order : (a.size > b.size) - (a.size < b.size);
}

/* Times a byte, this copies it into all eight. */
#define DM_EACH_BYTE UINT64_C(0x0101010101010101)

#define DM_VARINT_MAX_BYTES 5

/* Seven bits a byte, low bits first, the top bit saying that more follow. */
static inline uint8_t *
dm_store_varint(uint8_t *at, uint32_t number)
{
	for (; number >= 0x80; number >>= 7)
		*at++ = (uint8_t) (number | 0x80);
	*at++ = (uint8_t) number;
	return at;
}

/* Takes a varint off the front of the input; false if there is none. */
static inline bool
dm_take_varint(dm_bytes *input, uint32_t *number)
{
	*number = 0;
	for (uint32_t shift = 0; shift < 7 * DM_VARINT_MAX_BYTES && input->size > 0; shift += 7)
	{
		uint8_t byte = *input->data++;

		input->size--;
		*number |= (uint32_t) (byte & 0x7F) << shift;
		if (byte < 0x80)
			return true;
	}
	return false;
}

/* Takes size bytes off the front of the input; false if it is shorter. */
static inline bool
dm_take_bytes(dm_bytes *input, size_t size, dm_bytes *taken)
{
	if (size > input->size)
		return false;
	*taken = (dm_bytes){input->data, size};
	input->data += size;
	input->size -= size;
	return true;
}

#endif
