/*
 * Describes how a table's rows are stored.
 */
#include "postgres.h"

#include "join/scan/columns.h"

/* The place after the last fixed column is left in the fixed_at of the next, unaligned. */
void
row_format_init(RowFormat *format, TupleDesc description)
{
	uint32 at = 0;

	*format = (RowFormat){.description = description,
						  .columns = palloc0((description->natts + 1) * sizeof(StoredColumn))};
	for (int32 i = 0; i < description->natts; i++)
	{
		Form_pg_attribute attribute = TupleDescAttr(description, i);
		StoredColumn *column = &format->columns[i];

		column->length = attribute->attlen;
		column->alignment_mask = (uint8) (att_align_nominal(1, attribute->attalign) - 1);
		column->by_value = attribute->attbyval;
		if (format->fixed_count == i && column->length > 0)
		{
			column->fixed_at = column_start(column, NULL, at);
			at = column->fixed_at + column->length;
			format->fixed_count++;
		}
	}
	format->columns[format->fixed_count].fixed_at = at;
}
