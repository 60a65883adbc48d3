/* The text that Biopac's AcqKnowledge and Student Lab save:
 *
 *     finger.acq
 *     Recording on: 2025-03-14 10:15:30.250      in later versions
 *     20 msec/sample
 *     2 channels
 *     PPG100C                                    a name and a unit for each channel
 *     Volts
 *     ...
 *     min   CH1    CH2                           in later versions; the time column is a choice
 *           1000   1000                          with them: how many samples each channel has
 */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "columns/names.h"
#include "columns/units.h"
#include "formats/table/reader.h"

/* The count of channels is sought in so many lines. */
enum { TITLE_LINES = 20 };

/* From a line like "2 channels"; else 0. */
static size_t count_channels(const struct source *source)
{
    struct shown_cell line = cell_shown(source_whole_line(source));
    char *end;
    long count = strtol(line.text, &end, 10);
    bool is_count = name_is_listed(end, "channel channels");
    return is_count && count > 0 && count < TABLE_MAX_COLUMNS ? (size_t)count : 0;
}

static size_t read_title(struct table *table)
{
    struct source *source = &table->reader->source;
    for (int i = 0; i < TITLE_LINES && source_next(source) > 0; i++) {
        size_t count = count_channels(source);
        if (count > 0)
            return count;
        told_read_line(&table->reader->told, source);
    }
    return 0;
}

static bool read_text_line(struct source *source, char text[COLUMN_NAME_SIZE])
{
    if (source_next(source) <= 0)
        return false;
    cell_copy(source, source_whole_line(source), text, COLUMN_NAME_SIZE);
    return true;
}

static bool read_channels(struct table *table)
{
    struct source *source = &table->reader->source;
    for (size_t i = 0; i < table->column_count; i++) {
        struct column *column = &table->columns[i];
        char unit[COLUMN_NAME_SIZE];
        if (!read_text_line(source, column->name) || !read_text_line(source, unit))
            return false;
        snprintf(column->unit, sizeof column->unit, "%s", unit_symbol(unit));

        /* Names like "Pulse - PPG100C" or "PPG, X, PPGED-R" tell the wave in one of their parts. */
        enum column_role role = name_role_of_any_part(column->name, column->unit);
        if (role > COLUMN_IGNORED)
            reader_tell_role(table->reader, i, role);
    }
    return true;
}

static bool is_channel_label(struct cell cell)
{
    return cell.length > 2 && strncasecmp(cell.text, "CH", 2) == 0 && isdigit((unsigned char)cell.text[2]);
}

/* The current row is the first after the channels. Returns whether it labels the columns. */
static bool read_labels(struct table *table)
{
    struct table_reader *reader = table->reader;
    const struct source *source = &reader->source;
    size_t width = source_width(source);
    bool has_labels = is_channel_label(source->cells[width - 1]);

    if (width > table->column_count) {
        reader_insert_time_columns(table, 1);
        reader->told.has_time_column = true;
        if (has_labels)
            reader->told.time_unit_s = name_time_unit_s(cell_shown(source->cells[0]).text);
    } else {
        reader->told.lacks_time_column = true;
    }

    for (size_t i = 0; has_labels && i < table->column_count; i++)
        cell_copy(source, source_cell(source, i), table->columns[i].alias, sizeof table->columns[i].alias);
    return has_labels;
}

/* Without a time column, whose cell stays empty, only their size tells the counts from a first row. */
static bool is_row_of_counts(const struct table *table)
{
    const struct source *source = &table->reader->source;
    if (table->reader->told.has_time_column)
        return source->cells[0].length == 0 || source_width(source) < table->column_count;

    for (size_t i = 0; i < source_width(source); i++) {
        struct shown_cell cell = cell_shown(source->cells[i]);
        char *end;
        long count = strtol(cell.text, &end, 10);
        if (count < 0 || end == cell.text || (*end && !name_is_listed(end, "samples")))
            return false;
    }
    return true;
}

int biopac_find_layout(struct table *table)
{
    struct table_reader *reader = table->reader;
    struct source *source = &reader->source;
    table->column_count = read_title(table);
    if (table->column_count == 0 || reader->told.rate_hz == 0 || !read_channels(table))
        return DIALECT_DIFFERS;
    if (!source_next_filled(source, &reader->data))
        return DIALECT_DIFFERS;

    if (read_labels(table)) {
        reader->header = reader->data;
        if (source_next_filled(source, &reader->data) && is_row_of_counts(table))
            reader->data = source->next;
    }
    reader->full_width = table->column_count;
    reader->told.rate_is_exact = true;
    return DIALECT_FOUND;
}
