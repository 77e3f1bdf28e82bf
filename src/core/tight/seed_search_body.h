/*
 * The search of seed_search.h, which includes this once for each width of vector
 * with VARIANT and VARIANT_TARGET defined.
 */
#define BYTES VARIANT(bytes)
#define VECTORS_PER_OFFSET (ROTATIONS / sizeof(BYTES))
#define VECTORS (DM_TIGHT_OFFSETS * VECTORS_PER_OFFSET)

/*
 * The rows of one slice.  It lies across two blocks of the bitmap, and takes the
 * bits from its start on out of the first, and the others out of the second.
 */
VARIANT_TARGET DM_INLINE void
VARIANT(read_slice)(const uint64_t *taken, uint32_t start, uint64_t *rows)
{
	typedef uint64_t words __attribute__((vector_size(sizeof(BYTES))));
	static const int64_t ones_then_zeros[2 * ROWS] = {-1, -1, -1, -1, -1, -1, -1, -1,
													  -1, -1, -1, -1, -1, -1, -1, -1};
	const uint64_t *block = taken + (size_t) (start / DM_SLICE_SLOTS) * ROWS;
	uint64_t start_bit = UINT64_C(1) << start / ROWS % ROTATIONS;

#pragma GCC unroll 8
	for (size_t row = 0; row < ROWS; row += sizeof(words) / sizeof(uint64_t))
	{
		words first;
		words second;
		words before_start;

		memcpy(&first, block + row, sizeof(words));
		memcpy(&second, block + ROWS + row, sizeof(words));
		memcpy(&before_start, ones_then_zeros + ROWS - start % ROWS + row, sizeof(words));
		first ^= (first ^ second) & ((before_start & start_bit) | (start_bit - 1));
		memcpy(rows + row, &first, sizeof(words));
	}
}

/* The seed of least cost, or DM_BUMPED_SEED if all are unfit. */
VARIANT_TARGET DM_INLINE uint32_t
VARIANT(cheapest_seed)(const BYTES *sums)
{
	BYTES lesser = sums[0];

#pragma GCC unroll 16
	for (size_t v = 1; v < VECTORS; v++)
		lesser = VARIANT(lesser)(lesser, sums[v]);

	uint8_t least = VARIANT(least)(lesser);
	uint64_t cheapest[DM_TIGHT_OFFSETS] = {0};
	uint32_t offsets = 0;

	if (dm_unlikely(least == UNFIT))
		return DM_BUMPED_SEED;
#pragma GCC unroll 16
	for (size_t v = 0; v < VECTORS; v++)
		cheapest[v / VECTORS_PER_OFFSET] |= VARIANT(bits_of_equal)(sums[v], least)
											<< (v * sizeof(BYTES) % ROTATIONS);
#pragma GCC unroll 4
	for (uint32_t offset = 0; offset < DM_TIGHT_OFFSETS; offset++)
		offsets |= (uint32_t) (cheapest[offset] != 0) << offset;

	uint32_t offset = (uint32_t) __builtin_ctz(offsets);

	return (uint32_t) __builtin_ctzll(cheapest[offset]) * DM_TIGHT_OFFSETS + offset;
}

VARIANT_TARGET DM_INLINE uint32_t
VARIANT(search)(uint64_t *taken, const cost_table *costs, uint32_t start, const uint64_t *mixed,
				uint32_t size)
{
	uint64_t rows[ROWS];
	BYTES sums[VECTORS];

	/* For each offset, the rotations that are ruled out.  The first is the bumped seed. */
	uint64_t unfit[DM_TIGHT_OFFSETS] = {1};

	VARIANT(read_slice)(taken, start, rows);
#pragma GCC unroll 16
	for (size_t v = 0; v < VECTORS; v++)
		sums[v] = (BYTES){0};
	for (size_t i = 0; i < size; i++)
	{
#pragma GCC unroll 4
		for (uint32_t offset = 0; offset < DM_TIGHT_OFFSETS; offset++)
		{
			uint32_t place = dm_place_in_slice(mixed[i], offset);
			uint32_t slot = start + place;
			uint64_t row = rows[slot % ROWS];

			unfit[offset] |= row >> (slot / ROWS % ROTATIONS) | row << ((0 - slot / ROWS) % ROTATIONS);
#pragma GCC unroll 4
			for (size_t v = 0; v < VECTORS_PER_OFFSET; v++)
			{
				BYTES cost;

				memcpy(&cost, costs->bytes + place / ROWS + v * sizeof(BYTES), sizeof(BYTES));
				sums[offset * VECTORS_PER_OFFSET + v] += cost;
			}
		}
	}
#pragma GCC unroll 16
	for (size_t v = 0; v < VECTORS; v++)
		sums[v] |= VARIANT(bytes_of_bits)(unfit[v / VECTORS_PER_OFFSET] >> (v * sizeof(BYTES) % ROTATIONS));

	for (;;)
	{
		uint32_t seed = VARIANT(cheapest_seed)(sums);

		if (seed == DM_BUMPED_SEED || dm_likely(flip_slots(taken, start, mixed, size, seed)))
			return seed;

		/* Two of the keys want one slot, as they would under any rotation of this offset. */
		flip_slots(taken, start, mixed, size, seed);
#pragma GCC unroll 16
		for (size_t v = 0; v < VECTORS; v++)
			sums[v] |= (uint8_t) (v / VECTORS_PER_OFFSET == seed % DM_TIGHT_OFFSETS ? UNFIT : 0);
	}
}

#undef VECTORS
#undef VECTORS_PER_OFFSET
#undef BYTES
#undef VARIANT_TARGET
#undef VARIANT
