/*
 * Gives values the size and checksum that their bytes call for, as anyone who
 * has read docs/internals/format.md can.  A filter, with one value a line in hexadecimal.
 */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <xxhash.h>

#define AT_CHECKSUM 8
#define AT_SIZE 16
#define HEADER_BYTES 40
#define MAX_BYTES 65536

static void
store(uint8_t *at, uint64_t number, size_t size)
{
	for (size_t i = 0; i < size; i++)
		at[i] = (uint8_t) (number >> (8 * i));
}

static void
seal(uint8_t *value, size_t size)
{
	uint64_t seed = 0;

	for (size_t i = 0; i < AT_CHECKSUM; i++)
		seed |= (uint64_t) value[i] << (8 * i);
	store(value + AT_SIZE, size, 4);
	store(value + AT_CHECKSUM, XXH3_64bits_withSeed(value + AT_SIZE, size - AT_SIZE, seed), 8);
}

int
main(void)
{
	static char line[2 * MAX_BYTES + 2];
	static uint8_t value[MAX_BYTES];

	while (fgets(line, sizeof(line), stdin) != NULL)
	{
		size_t size = strlen(line) / 2;

		for (size_t i = 0; i < size; i++)
			value[i] = (uint8_t) strtoul((char[]){line[2 * i], line[2 * i + 1], '\0'}, NULL, 16);
		if (size >= HEADER_BYTES)
			seal(value, size);
		for (size_t i = 0; i < size; i++)
			printf("%02x", value[i]);
		putchar('\n');
	}
	return 0;
}
