/* Our own CSV: `time`, `elapsed_s`, the channels, `marker`, and then any columns of units. */
#include <string.h>

#include "columns/names.h"
#include "formats/table/reader.h"

enum { FIRST_CHANNEL = 2 };

static int find_marker_column(const struct table *table)
{
    for (size_t i = table->column_count; i > FIRST_CHANNEL + 1; i--) {
        if (strcmp(table->columns[i - 1].name, "marker") == 0)
            return (int)i - 1;
    }
    return NO_COLUMN;
}

bool own_export_claim_columns(struct table *table)
{
    int marker = find_marker_column(table);
    if (marker == NO_COLUMN)
        return false;
    if (strcmp(table->columns[0].name, "time") != 0 || strcmp(table->columns[1].name, "elapsed_s") != 0)
        return false;

    /* A channel may have any name, also one like "event" or "seconds". */
    for (size_t i = FIRST_CHANNEL; i < (size_t)marker; i++) {
        struct column *column = &table->columns[i];
        enum column_role role = name_role(column->name, "");
        if (role == COLUMN_TIME || role == COLUMN_MARKER)
            role = COLUMN_NUMBER;
        column->is_channel = true;
        reader_tell_role(table->reader, i, role);
    }
    reader_tell_role(table->reader, (size_t)marker, COLUMN_MARKER);
    return true;
}
