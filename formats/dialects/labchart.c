/* LabChart's text export: blocks of rows, each after lines like "Interval=<tab>0.001 s" that name its
 * channels and its true start. Times begin anew in each block, and comments trail their row. */
#include <ctype.h>
#include <math.h>
#include <string.h>

#include "base/clock.h"
#include "columns/names.h"
#include "formats/table/messages.h"
#include "formats/table/reader.h"
#include "protocol/time_units.h"

#define INTERVAL_KEY "Interval="
#define START_KEY "ExcelDateTime="
#define NAMES_KEY "ChannelTitle="
#define UNITS_KEY "UnitName="
#define RANGES_KEY "Range="

/* How far into the file the first header is sought. It leaves room for a title that someone added. */
enum { TITLE_LINES = 20, TITLE_BYTES = 4096 };

bool labchart_is_header(const struct source *source)
{
    struct cell key = source->cells[0];
    return key.length > 1 && key.text[key.length - 1] == '=';
}

/* Like "#* cuff on" for all channels, or "#2 cuff on" for one. */
static bool is_comment(struct cell cell)
{
    if (cell.length < 3 || cell.text[0] != '#')
        return false;
    return cell.text[1] == '*' || isdigit((unsigned char)cell.text[1]);
}

struct cell labchart_take_comment(struct table *table)
{
    struct source *source = &table->reader->source;
    for (size_t i = 1; i < source->cell_count; i++) {
        if (!is_comment(source->cells[i]))
            continue;

        struct cell cell = source_cells_from(source, i);
        while (cell.length > 0 && cell.text[0] != ' ') {
            cell.text++;
            cell.length--;
        }
        source->cell_count = i;
        return cell;
    }
    return (struct cell){.text = ""};
}

/* The value after the key, or 0. */
static struct cell_number header_number(const struct source *source)
{
    struct cell_number number;
    if (cell_read_ungrouped(source_cell(source, 1), &number) != CELL_NUMBER)
        return (struct cell_number){0};
    return number;
}

/* From a range like "2.000 L/s", or from a unit's name, which is a star where the range's counts. */
static void copy_unit(const struct source *source, size_t index, char unit[COLUMN_NAME_SIZE])
{
    char text[COLUMN_NAME_SIZE];
    cell_copy(source, source->cells[index], text, sizeof text);

    const char *start = text;
    if (cell_equals(source->cells[0], RANGES_KEY))
        start += strspn(text, "0123456789.,+- ");
    snprintf(unit, COLUMN_NAME_SIZE, "%s", strcmp(start, "*") == 0 ? "" : start);
}

/* The ranges come before the units' names, which then overrule them. */
static void change_units(struct table *table)
{
    const struct source *source = &table->reader->source;
    size_t first = table->reader->labchart.first_channel;
    for (size_t i = 1; i < source->cell_count && first + i <= table->column_count; i++) {
        char unit[COLUMN_NAME_SIZE];
        copy_unit(source, i, unit);
        row_units_change(table, first + i - 1, unit);
    }
}

static bool has_same_channels(const struct table *table)
{
    const struct source *source = &table->reader->source;
    size_t first = table->reader->labchart.first_channel;
    size_t channels = source_width(source) - 1;
    if (first + channels != table->column_count)
        return false;

    for (size_t i = 0; i < channels; i++) {
        char name[COLUMN_NAME_SIZE];
        cell_copy(source, source_cell(source, i + 1), name, sizeof name);
        if (name[0] && strcmp(name, table->columns[first + i].name) != 0)
            return false;
    }
    return true;
}

static int read_interval(struct table *table)
{
    const struct source *source = &table->reader->source;
    struct cell_number number = header_number(source);
    double interval_s = number.value;
    if (number.unit[0])
        interval_s *= name_time_unit_s(number.unit);
    table->reader->labchart.interval_s = interval_s;

    if (interval_s >= GRID_SHORTEST_STEP_S && interval_s <= S_PER_DAY)
        return 0;
    return table_fail(table, source->line, "'%s' is not an interval like 0.001 s",
                      cell_shown(source_cell(source, 1)).text);
}

int labchart_read_header(struct table *table)
{
    struct table_reader *reader = table->reader;
    struct labchart *labchart = &reader->labchart;
    const struct source *source = &reader->source;
    if (!reader->block_starts) {
        labchart->start_days = 0;
        labchart->block_line = source->line;
    }
    reader->block_starts = true;

    struct cell key = source->cells[0];
    if (cell_equals(key, INTERVAL_KEY))
        return read_interval(table);
    if (cell_equals(key, START_KEY)) {
        double days = header_number(source).value;
        if (!is_spreadsheet_date(days))
            days = 0;
        labchart->start_days = days;
        return 0;
    }

    bool is_later_block = reader->data.line > 0;
    if (is_later_block && (cell_equals(key, RANGES_KEY) || cell_equals(key, UNITS_KEY)))
        change_units(table);
    if (is_later_block && cell_equals(key, NAMES_KEY) && !has_same_channels(table))
        return table_fail(table, labchart->block_line,
                          "this block has other channels than the first; "
                          "export the blocks as separate files");
    return 0;
}

/* Names and units are kept from column 0 on, until the first row shows what stands before them. */
static void describe_channels(struct table *table)
{
    const struct source *source = &table->reader->source;
    struct cell key = source->cells[0];
    bool has_names = cell_equals(key, NAMES_KEY);
    bool has_units = cell_equals(key, UNITS_KEY);
    bool has_ranges = cell_equals(key, RANGES_KEY);
    if (has_names)
        table->column_count = source_width(source) - 1;

    for (size_t i = 1; i < source->cell_count; i++) {
        struct column *column = &table->columns[i - 1];
        char unit[COLUMN_NAME_SIZE] = "";
        if (has_names)
            cell_copy(source, source->cells[i], column->name, sizeof column->name);
        else if (has_units || (has_ranges && !column->unit[0]))
            copy_unit(source, i, unit);
        if (unit[0])
            memcpy(column->unit, unit, sizeof unit);
    }
}

/* A slower channel leaves its cell empty in most rows, and a spreadsheet adds empty cells to all. */
static size_t widest_of_first_rows(struct table *table)
{
    struct source *source = &table->reader->source;
    labchart_take_comment(table);
    size_t cells = source->cell_count;
    size_t widest = source_width(source);
    for (int i = 0; i < READER_LAYOUT_ROWS && source_next(source) > 0 && !labchart_is_header(source); i++) {
        labchart_take_comment(table);
        if (source->cell_count == cells && cell_is_numeric(cell_kind_of(source_cell(source, cells - 1))))
            widest = cells;
    }
    return widest;
}

/* The channels are the last cells of the rows. Any before them hold the time and the date. */
static void place_channels(struct table *table)
{
    struct table_reader *reader = table->reader;
    struct moment moment;
    struct cell leading = reader->source.cells[0];
    bool starts_with_date = cell_kind_of(leading) == CELL_MOMENT &&
                            calendar_parse(leading.text, leading.length, &moment) && !moment.has_clock;
    size_t width = widest_of_first_rows(table);

    /* Without names, the first of several cells is taken for the time. */
    size_t channels = table->column_count;
    if (channels == 0)
        channels = width > 1 ? width - 1 : width;
    size_t first = width > channels ? width - channels : 0;

    table->column_count = channels;
    reader_insert_time_columns(table, first);
    reader->full_width = table->column_count;
    reader->labchart.first_channel = first;

    reader->told.has_time_column = first > 0;
    reader->told.lacks_time_column = first == 0;
    reader->told.time_column = first > 1 && starts_with_date ? 1 : 0;
}

/* It is what follows the first key, since a spreadsheet may have saved the file anew. NUL if the file is
 * not LabChart's. */
static char find_separator(const struct source *source)
{
    const char *head = source->buffer + source->next.offset;
    size_t length = source->filled - source->next.offset;
    if (length > TITLE_BYTES)
        length = TITLE_BYTES;

    size_t key_length = strlen(INTERVAL_KEY);
    const char *key = memmem(head, length, INTERVAL_KEY, key_length);
    if (!key)
        key = memmem(head, length, "INTERVAL=", key_length);
    if (!key)
        return '\0';

    const char *after = key + key_length;
    after += strspn(after, "\" ");
    if (*after != '\t' && *after != ',' && *after != ';')
        return '\0';
    return *after;
}

/* Leaves the source before that header, or else where it was. */
static bool find_first_header(struct source *source)
{
    char separator = find_separator(source);
    if (!separator)
        return false;
    source->separator = separator;

    struct source_place start = source->next;
    for (int i = 0; i < TITLE_LINES; i++) {
        struct source_place place = source->next;
        int status = source_next(source);
        if (status > 0 && cell_equals(source->cells[0], INTERVAL_KEY)) {
            source->next = place;
            return true;
        }
    }
    source->next = start;
    return false;
}

/* Reads up to the first row of data, which is then the current one. */
static int read_first_headers(struct table *table)
{
    struct source *source = &table->reader->source;
    for (;;) {
        struct source_place place = source->next;
        int status = source_next(source);
        if (status < 0)
            return status;
        if (status == 0)
            return table_fail(table, 0, "there are no rows of numbers");

        if (labchart_is_header(source)) {
            status = labchart_read_header(table);
            if (status < 0)
                return status;
            describe_channels(table);
        } else if (source_width(source) > 0 && cell_kind_of(source->cells[0]) != CELL_TEXT) {
            table->reader->data = place;
            return 0;
        }
    }
}

static int64_t local_us(double days)
{
    return llrint((days - CALENDAR_SPREADSHEET_EPOCH) * S_PER_DAY * US_PER_S);
}

int labchart_find_layout(struct table *table)
{
    struct labchart *labchart = &table->reader->labchart;
    if (!find_first_header(&table->reader->source))
        return DIALECT_DIFFERS;

    int status = read_first_headers(table);
    if (status < 0)
        return status;
    place_channels(table);

    labchart->first_start_days = labchart->start_days;
    struct told *told = &table->reader->told;
    told->rate_hz = 1 / labchart->interval_s;
    told->time_unit_s = 1;
    told->start_is_first_row = true;
    if (labchart->start_days > 0)
        told->start = calendar_moment_at(local_us(labchart->start_days));
    return DIALECT_FOUND;
}

/* Since the first block began. */
static double later_block_start_s(const struct table_reader *reader)
{
    const struct labchart *labchart = &reader->labchart;
    double follow_on_s = reader->grid.last + labchart->interval_s;

    if (labchart->start_days > 0 && labchart->first_start_days > 0) {
        int64_t first_us = calendar_local_instants(local_us(labchart->first_start_days)).earlier_us;
        struct local_instants start = calendar_local_instants(local_us(labchart->start_days));
        double earliest_s = follow_on_s - labchart->interval_s / 2;
        if (seconds_from_us(start.earlier_us - first_us) > earliest_s)
            return seconds_from_us(start.earlier_us - first_us);
        if (seconds_from_us(start.later_us - first_us) > earliest_s)
            return seconds_from_us(start.later_us - first_us);
    }

    table_note(reader->source.table, reader->source.line,
               "this block has no start after the last one's end, so it follows on directly");
    return follow_on_s;
}

static void start_block(struct table_reader *reader)
{
    struct labchart *labchart = &reader->labchart;
    double start_s = 0;
    if (reader->rows > 0) {
        start_s = later_block_start_s(reader);
        reader->grid.step *= labchart->interval_s / labchart->grid_interval_s;
    }
    labchart->grid_interval_s = labchart->interval_s;
    labchart->block_offset_s = start_s - reader->time.elapsed;
    labchart->rows_in_block = 0;
}

double labchart_row_time(struct table *table)
{
    struct table_reader *reader = table->reader;
    struct labchart *labchart = &reader->labchart;
    if (reader->block_starts)
        start_block(reader);
    if (reader->time.column != NO_COLUMN)
        return labchart->block_offset_s + reader->time.elapsed;

    long row = labchart->rows_in_block++;
    return labchart->block_offset_s + (double)row * labchart->interval_s;
}
