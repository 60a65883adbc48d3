/* LabChart's text export: blocks of rows, each after lines like "Interval=<tab>0.001 s" that name its
 * channels and its true start. Times begin anew in each block, and comments trail their row. */
#include <math.h>
#include <string.h>

#include "formats/table/messages.h"
#include "formats/table/names.h"
#include "formats/table/reader.h"

enum { TITLE_LINES = 20 };

bool labchart_is_header(const struct source *source)
{
    struct cell key = source->cells[0];
    return key.length > 1 && key.text[key.length - 1] == '=';
}

struct cell labchart_take_comment(struct source *source)
{
    for (size_t i = 1; i < source->cell_count; i++) {
        struct cell cell = source->cells[i];
        if (cell.length < 3 || cell.text[0] != '#' || !cell.text[1] || !strchr("*0123456789", cell.text[1]))
            continue;
        size_t channel = 2;
        while (channel < cell.length && cell.text[channel] != ' ')
            channel++;
        source->cell_count = i;
        return (struct cell){
            .text = cell.text + channel,
            .length = cell.length - channel,
            .quoted = cell.quoted,
        };
    }
    return (struct cell){.text = ""};
}

static double header_number(const struct source *source, char unit[CELL_UNIT_SIZE])
{
    struct cell cell = source_cell(source, 1);
    struct cell_number number;
    if (cell_read(cell, memchr(cell.text, ',', cell.length) ? ',' : '.', &number) != CELL_NUMBER)
        return 0;
    memcpy(unit, number.unit, CELL_UNIT_SIZE);
    return number.value;
}

static int check_channels(struct table *table)
{
    const struct source *source = &table->reader->source;
    size_t first = table->reader->labchart.first_channel;
    bool same = source_width(source) - 1 + first == table->column_count;
    for (size_t i = first; same && i < table->column_count; i++) {
        char name[TABLE_NAME_SIZE];
        cell_copy(source, source_cell(source, i - first + 1), name, sizeof name);
        same = !name[0] || strcmp(name, table->columns[i].name) == 0;
    }
    return same ? 0
                : table_fail(
                      table, source->line,
                      "this block has other channels than the first; export the blocks as separate files");
}

int labchart_read_header(struct table *table)
{
    struct table_reader *reader = table->reader;
    struct labchart *labchart = &reader->labchart;
    const struct source *source = &reader->source;
    char unit[CELL_UNIT_SIZE] = "";
    if (!labchart->block_starts)
        labchart->start_days = 0;
    labchart->block_starts = true;
    if (cell_equals(source->cells[0], "Interval=")) {
        labchart->interval_s = header_number(source, unit);
        labchart->interval_s *= unit[0] ? name_time_unit_s(unit) : 1;
        if (!(labchart->interval_s >= 2e-6 && labchart->interval_s <= CALENDAR_DAY_S))
            return table_fail(table, source->line, "'%s' is not an interval like 0.001 s",
                              cell_shown(source_cell(source, 1)).text);
    } else if (cell_equals(source->cells[0], "ExcelDateTime=")) {
        double days = header_number(source, unit);
        labchart->start_days = days > CALENDAR_SPREADSHEET_EPOCH && days < 1e5 ? days : 0;
    } else if (cell_equals(source->cells[0], "ChannelTitle=") && reader->data.line > 0) {
        return check_channels(table);
    }
    return 0;
}

/* Names and units are kept from column 0 on, until the first row shows what stands before them. */
static void describe_channels(struct table *table)
{
    const struct source *source = &table->reader->source;
    struct cell key = source->cells[0];
    if (cell_equals(key, "ChannelTitle="))
        table->column_count = source_width(source) - 1;
    for (size_t i = 1; i < source->cell_count; i++) {
        struct table_column *column = &table->columns[i - 1];
        struct cell cell = source->cells[i];
        struct cell_number range;
        if (cell_equals(key, "ChannelTitle="))
            cell_copy(source, cell, column->name, sizeof column->name);
        else if (cell_equals(key, "UnitName=") && !cell_equals(cell, "*"))
            cell_copy(source, cell, column->unit, sizeof column->unit);
        else if (cell_equals(key, "Range=") && !column->unit[0] &&
                 cell_read(cell, '.', &range) == CELL_NUMBER)
            memcpy(column->unit, range.unit, sizeof range.unit);
    }
}

static void place_channels(struct table *table)
{
    struct table_reader *reader = table->reader;
    labchart_take_comment(&reader->source);
    size_t width = source_width(&reader->source);
    size_t channels = table->column_count ? table->column_count : width - (width > 1);
    size_t first = reader->labchart.first_channel = width > channels ? width - channels : 0;
    memmove(table->columns + first, table->columns, channels * sizeof *table->columns);
    for (size_t i = 0; i < first; i++)
        table->columns[i] = (struct table_column){.name = "time"};
    reader->full_width = table->column_count = first + channels;
}

/* The separator is what follows "Interval=", since a spreadsheet may have saved the file anew. */
static bool find_first_header(struct source *source)
{
    const char *head = source->buffer + source->next.offset;
    size_t length = source->filled - source->next.offset;
    const char *key = memmem(head, length < 4096 ? length : 4096, "Interval=", 9);
    if (!key)
        key = memmem(head, length < 4096 ? length : 4096, "INTERVAL=", 9);
    const char *after = key ? key + 9 + strspn(key + 9, "\" ") : "";
    if (!*after || !strchr("\t,;", *after))
        return false;
    source->separator = *after;
    struct source_place start = source->next;
    for (int i = 0; i < TITLE_LINES; i++) {
        struct source_place place = source->next;
        if (source_next(source) > 0 && cell_equals(source->cells[0], "Interval=")) {
            source->next = place;
            return true;
        }
    }
    source->next = start;
    return false;
}

int labchart_find_layout(struct table *table)
{
    struct table_reader *reader = table->reader;
    struct source *source = &reader->source;
    struct labchart *labchart = &reader->labchart;
    if (!(labchart->found = find_first_header(source)))
        return 0;
    struct source_place place;
    do {
        place = source->next;
        int status = source_next(source);
        if (status <= 0)
            return status < 0 ? status : table_fail(table, 0, "there are no rows of numbers");
        if (labchart_is_header(source) && (status = labchart_read_header(table)) < 0)
            return status;
        describe_channels(table);
    } while (labchart_is_header(source) ||
             cell_read(source->cells[0], '.', &(struct cell_number){0}) == CELL_TEXT ||
             source_width(source) == 0);
    reader->data = place;
    place_channels(table);
    labchart->first_start_days = labchart->start_days;
    if (labchart->start_days > 0) {
        table->start = TABLE_START_LOCAL;
        table->start_us = llrint((labchart->start_days - CALENDAR_SPREADSHEET_EPOCH) * CALENDAR_DAY_S * 1e6);
    }
    return 1;
}

static void start_block(struct table_reader *reader)
{
    struct labchart *labchart = &reader->labchart;
    double start_s = 0;
    if (reader->rows > 0) {
        bool is_dated = labchart->start_days > 0 && labchart->first_start_days > 0;
        double dated_s =
            rint((labchart->start_days - labchart->first_start_days) * CALENDAR_DAY_S * 1e6) / 1e6;
        start_s = reader->grid.last + labchart->interval_s;
        if (is_dated && dated_s > start_s - labchart->interval_s / 2)
            start_s = dated_s;
        else
            table_note(reader->source.table, reader->source.line,
                       "this block has no start after the last one's end, so it follows on directly");
        reader->grid.step *= labchart->interval_s / labchart->grid_interval_s;
    }
    labchart->grid_interval_s = labchart->interval_s;
    labchart->block_offset_s = start_s - reader->clock.elapsed;
    labchart->rows_in_block = 0;
}

double labchart_row_time(struct table_reader *reader)
{
    struct labchart *labchart = &reader->labchart;
    if (labchart->block_starts)
        start_block(reader);
    if (reader->clock.column == CLOCK_NO_COLUMN)
        return labchart->block_offset_s + (double)labchart->rows_in_block++ * labchart->interval_s;
    return labchart->block_offset_s + reader->clock.elapsed;
}
