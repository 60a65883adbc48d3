/* Our own CSV: `time`, `elapsed_s`, the channels, `marker`, in an exact file the markers' times, and then any
 * columns of units. */
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "columns/names.h"
#include "formats/export/csv_markers.h"
#include "formats/table/messages.h"
#include "formats/table/reader.h"

enum { ELAPSED_COLUMN = 1, FIRST_CHANNEL = 2 };

static void claim_trailing_column(struct table *table, size_t index)
{
    if (name_is_listed(table->columns[index].name, "region artefact")) {
        reader_tell_role(table->reader, index, COLUMN_IGNORED);
        table_note(table, 0,
                   "the columns of regions and artefacts were left out; EDF+ and SNIRF bring them back");
    }
}

static void claim_channels(struct table *table, size_t marker)
{
    /* A channel may have any name, also one like "event" or "seconds". */
    for (size_t i = FIRST_CHANNEL; i < marker; i++) {
        struct column *column = &table->columns[i];
        enum column_role role = name_role(column->name, "");
        if (role == COLUMN_TIME || role == COLUMN_MARKER)
            role = COLUMN_NUMBER;
        column->is_channel = true;
        /* DEVICE/STREAM/CHANNEL is on a common rate. Nothing is derived from such means, which may be of
         * several devices. The title may be too long for a name, whose end must not cost it its unit. */
        if (strchr(column->name, '/')) {
            role = COLUMN_NUMBER;
            snprintf(column->unit, sizeof column->unit, "%s", name_suffix_unit(column->name));
        }
        reader_tell_role(table->reader, i, role);
    }
    for (size_t i = marker + 1; i < table->column_count; i++)
        claim_trailing_column(table, i);
}

bool own_export_claim_columns(struct table *table)
{
    struct own_markers *markers = &table->reader->own_markers;
    int marker = reader_find_last_column(table, "marker");
    markers->elapsed_column = reader_find_last_column(table, "elapsed_s");
    markers->times_column = reader_find_last_column(table, CSV_MARKER_TIMES);
    if (marker == NO_COLUMN || markers->elapsed_column == NO_COLUMN ||
        reader_find_last_column(table, "time") == NO_COLUMN)
        return false;

    /* Where someone has moved the columns, the channels are judged as those of any table. */
    bool is_in_order = marker > FIRST_CHANNEL && name_is_like(table->columns[0].name, "time") &&
                       name_is_like(table->columns[ELAPSED_COLUMN].name, "elapsed_s");
    if (is_in_order) {
        markers->elapsed_column = ELAPSED_COLUMN;
        claim_channels(table, (size_t)marker);
    }
    reader_tell_role(table->reader, (size_t)marker, COLUMN_MARKER);
    if (markers->times_column != NO_COLUMN)
        reader_tell_role(table->reader, (size_t)markers->times_column, COLUMN_IGNORED);
    return true;
}

/* With either decimal mark, since a spreadsheet may have saved the file again. NaN if there is none. */
static double scan_seconds(const char *text, size_t length)
{
    double seconds;
    char decimal_mark = memchr(text, ',', length) ? ',' : '.';
    return number_scan(text, text + length, decimal_mark, &seconds) ? seconds : NAN;
}

/* Each text becomes a line of the reader's `marker`. They are parted first, since a copy loses the runs of
 * spaces that tell a text's own bar from a joint. */
static void copy_texts(struct table_reader *reader, struct cell cell)
{
    /* The cell comes trimmed, but an apostrophe after a space is no guard. */
    while (cell.quoted && cell.text[-1] == ' ') {
        cell.text--;
        cell.length++;
    }

    char *whole = allocated(strndup(cell.text, cell.length));
    size_t used = 0;
    for (char *rest = whole; rest && used + 1 < sizeof reader->marker;) {
        if (rest != whole)
            reader->marker[used++] = '\n';
        cell.text = rest;
        rest = csv_marker_take(rest, reader->source.separator);
        cell.length = strlen(cell.text);
        cell_copy(&reader->source, cell, reader->marker + used, sizeof reader->marker - used);
        used += strlen(reader->marker + used);
    }
    free(whole);
}

void own_export_keep_markers(struct table *table)
{
    struct table_reader *reader = table->reader;
    const struct source *source = &reader->source;
    struct own_markers *markers = &reader->own_markers;
    if (reader->marker_column == NO_COLUMN)
        return;
    struct cell texts = source_cell(source, (size_t)reader->marker_column);
    if (texts.length == 0)
        return;

    copy_texts(reader, texts);
    markers->next_text = reader->marker;
    markers->next_time = markers->times;
    if (markers->times_column == NO_COLUMN) {
        table_note(table, 0, "each marker has the time of its row; an exact export keeps their own times");
        return;
    }

    struct cell elapsed = source_cell(source, (size_t)markers->elapsed_column);
    markers->row_elapsed_s = scan_seconds(elapsed.text, elapsed.length);
    cell_copy(source, source_cell(source, (size_t)markers->times_column), markers->times,
              sizeof markers->times);
}

/* From the row to its next marker. One that someone has typed in has no time, and stays at its row. */
static double take_offset_s(struct own_markers *markers)
{
    size_t length = strcspn(markers->next_time, "|");
    double offset_s = scan_seconds(markers->next_time, length) - markers->row_elapsed_s;
    markers->next_time += length;
    markers->next_time += strspn(markers->next_time, CSV_MARKER_JOINT);
    return fabs(offset_s) < TABLE_FURTHEST_MARKER_S ? offset_s : 0;
}

bool own_export_give_marker(struct table *table, struct table_row *row)
{
    const struct table_row *last_row = &table->reader->last_row;
    struct own_markers *markers = &table->reader->own_markers;
    char *text = markers->next_text;
    if (!text)
        return false;

    markers->next_text = strchr(text, '\n');
    if (markers->next_text)
        *markers->next_text++ = '\0';
    *row = (struct table_row){
        .t = last_row->t + take_offset_s(markers),
        .marker = text[0] ? text : NULL,
        .line = last_row->line,
    };
    return true;
}
