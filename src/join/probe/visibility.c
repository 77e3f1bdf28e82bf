/*
 * Copies the visibility map, and keeps verdicts.  docs/internals/join-design.md argues why
 * both stay true for as long as the snapshot does.
 */
#include "postgres.h"

#include "access/visibilitymap.h"
#include "miscadmin.h"
#include "port/pg_bitutils.h"
#include "storage/bufmgr.h"
#include "utils/memutils.h"

#include "join/probe/visibility.h"

/* Returns how many of the blocks are all-visible. */
static BlockNumber
copy_map(Visibility *visibility, Relation table)
{
	Buffer buffer = InvalidBuffer;
	BlockNumber visible = 0;

	visibility->all_visible = palloc0(visibility->blocks / BITS_PER_BYTE + 1);
	for (BlockNumber block = 0; block < visibility->blocks; block++)
	{
		CHECK_FOR_INTERRUPTS();
		if (VM_ALL_VISIBLE(table, block, &buffer))
		{
			visibility->all_visible[block / BITS_PER_BYTE] |= (uint8) (1U << (block % BITS_PER_BYTE));
			visible++;
		}
	}
	if (buffer != InvalidBuffer)
		ReleaseBuffer(buffer);
	return visible;
}

void
visibility_init(Visibility *visibility, Relation table, BlockNumber blocks, double further_rows, Size memory)
{
	visibility->blocks = (BlockNumber) Min((uint64) blocks, (uint64) memory / 4 * BITS_PER_BYTE);

	/* Blocks that are scattered over the table need spare places, lest they take each other's. */
	double wanted = Min(blocks, 4 * (blocks - copy_map(visibility, table) + further_rows));
	Size room = Min(memory - visibility->blocks / BITS_PER_BYTE, MaxAllocSize) / sizeof(BlockVerdicts);

	if (wanted < 1 || room == 0)
		return;

	uint32 places = Min(pg_nextpower2_32((uint32) Min(wanted, room)), pg_prevpower2_32((uint32) room));

	visibility->verdicts = palloc0(places * sizeof(BlockVerdicts));
	visibility->verdict_mask = places - 1;
}

void
visibility_remember(Visibility *visibility, BlockNumber block, OffsetNumber offset, Verdict verdict)
{
	if (visibility->verdicts == NULL || offset > MaxHeapTuplesPerPage)
		return;

	BlockVerdicts *known = &visibility->verdicts[block & visibility->verdict_mask];

	if (known->block != block)
		*known = (BlockVerdicts){.block = block};
	known->rows[offset / VERDICTS_PER_BYTE] |=
		(uint8) (verdict << (offset % VERDICTS_PER_BYTE * VERDICT_BITS));
}
