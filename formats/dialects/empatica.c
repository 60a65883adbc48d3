/* The files of Empatica's E4 wristband, one for each sensor and without names. The first row is the start
 * in UTC and the second the rate, each repeated in every column. IBI.csv has the word in place of the rate.
 */
#include <string.h>

#include "base/memory.h"
#include "formats/table/reader.h"

/* The start is sought in so many lines, which leaves room for a title that someone added. */
enum { MOST_COLUMNS = 3, TITLE_LINES = 20 };

/* Skin conductance and temperature both come at 4 Hz, so only the file's name tells them apart. */
static const struct {
    double rate_hz;
    size_t column_count;
    const char *names[MOST_COLUMNS], *unit;
} sensors[] = {
    {64, 1, {"BVP"}, ""},
    {4, 1, {""}, ""},
    {1, 1, {"HR"}, "bpm"},
    {32, 3, {"ACC x", "ACC y", "ACC z"}, "g/64"},
};

static bool are_cells_alike(const struct source *source, size_t width)
{
    struct cell first = source->cells[0];
    for (size_t i = 1; i < width; i++) {
        struct cell cell = source->cells[i];
        if (cell.length != first.length || memcmp(cell.text, first.text, first.length) != 0)
            return false;
    }
    return source_width(source) == width;
}

/* Returns whether the rate and the columns are those of a sensor. */
static bool name_columns(struct table *table)
{
    for (size_t i = 0; i < COUNT_OF(sensors); i++) {
        if (sensors[i].rate_hz != table->reader->told.rate_hz ||
            sensors[i].column_count != table->column_count)
            continue;
        for (size_t column = 0; column < table->column_count; column++)
            table->columns[column] = column_named(sensors[i].names[column], sensors[i].unit, column);
        return true;
    }
    return false;
}

/* A spreadsheet saves a Unix time as it shows it, such as 1.74E+09. */
static bool is_rounded(struct cell start)
{
    return memmem(start.text, start.length, "E+", strlen("E+")) && start.length < strlen("1.741943730E+09");
}

static int describe_beats(struct table *table)
{
    struct table_reader *reader = table->reader;
    table->columns[0] = column_named("time", "s", 0);
    table->columns[1] = column_named("interval", "s", 1);
    reader->data = reader->source.next;
    return DIALECT_FOUND;
}

int empatica_find_layout(struct table *table)
{
    struct table_reader *reader = table->reader;
    struct source *source = &reader->source;
    struct told *told = &reader->told;
    do {
        if (!source_next_filled(source, &reader->data) || source->line > TITLE_LINES)
            return DIALECT_DIFFERS;
    } while (cell_kind_of(source->cells[0]) == CELL_TEXT);

    /* The start is Unix time, or a date in later versions. */
    struct moment *start = &told->start;
    if (!told_parse_start(cell_shown(source->cells[0]).text, start) || !start->has_date || !start->has_clock)
        return DIALECT_DIFFERS;
    if (!start->has_zone && cell_kind_of(source->cells[0]) != CELL_MOMENT)
        return DIALECT_DIFFERS;
    start->has_zone = true;
    told->start_line = source->line;
    told->start_is_rounded = is_rounded(source->cells[0]);

    size_t width = source_width(source);
    table->column_count = width;
    reader->full_width = width;
    if (width == 2 && cell_equals(source->cells[1], "IBI"))
        return describe_beats(table);
    if (!are_cells_alike(source, width) || !source_next_filled(source, &reader->data))
        return DIALECT_DIFFERS;

    struct cell_number rate;
    cell_read_ungrouped(source->cells[0], &rate);
    if (!are_cells_alike(source, width) || !told_is_rate(rate.value))
        return DIALECT_DIFFERS;

    told->rate_hz = rate.value;
    told->lacks_time_column = true;
    reader->data = source->next;

    /* Another number may be a first sample under a date, unless it is written as the rates are. */
    bool is_written_as_rate =
        memmem(source->cells[0].text, source->cells[0].length, "000000", strlen("000000"));
    return name_columns(table) || is_written_as_rate ? DIALECT_FOUND : DIALECT_DIFFERS;
}
