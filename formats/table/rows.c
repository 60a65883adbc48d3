/* The rows of an open table: which are data, their times and their values. */
#include <float.h>
#include <math.h>
#include <string.h>

#include "base/number.h"
#include "formats/table/messages.h"
#include "formats/table/reader.h"

enum {
    MAX_CLOSING_ROWS = 20,
    HIGHEST_SATURATION = 110, /* oximeters write 127, 255 or 500 for a finger that is out */
};
enum row_kind { ROW_DATA, ROW_OTHER };

static int read_unusual_value(struct table *table, size_t column, struct cell cell, double *value)
{
    struct table_reader *reader = table->reader;
    struct column_survey *survey = &reader->surveys[column];
    const char *name = table->columns[column].name;
    long line = reader->source.line;
    struct cell_number number;
    enum cell_kind kind = cell_read(cell, survey->decimal_mark, &number);
    *value = NAN;
    if (kind == CELL_AMBIGUOUS)
        return cell_fail_ambiguous(&reader->source, cell);
    if (kind == CELL_EMPTY || kind == CELL_NO_VALUE)
        return 0;
    bool unit_fits = !number.unit[0] || !table->columns[column].unit[0] ||
                     strcasecmp(number.unit, table->columns[column].unit) == 0;
    if (kind == CELL_NUMBER && unit_fits && fabs(number.value) <= FLT_MAX) {
        if (!survey->decimal_mark)
            survey->decimal_mark = number.decimal_mark;
        *value = number.value;
    } else if (kind == CELL_FAULT || reader->options.bad_cells_are_empty) {
        table_note(table, line, "'%s' in '%s' was read as no value, as were any later cells like it",
                   cell_shown(cell).text, name);
    } else {
        return table_fail(
            table, line,
            "'%s' in '%s' is not %s; correct it, or read such cells as no value with --bad-cells empty",
            cell_shown(cell).text, name, unit_fits ? "a number" : "in the column's unit");
    }
    return 0;
}

static int read_values(struct table *table)
{
    struct table_reader *reader = table->reader;
    for (size_t i = 0; i < reader->selected_count; i++) {
        size_t column = reader->selected[i];
        struct cell cell = source_cell(&reader->source, column);
        const char *end = cell.text + cell.length;
        double *value = &reader->values[i];
        if (number_scan(cell.text, end, reader->surveys[column].decimal_mark, value) != end ||
            fabs(*value) > FLT_MAX) {
            int status = read_unusual_value(table, column, cell, value);
            if (status < 0)
                return status;
        }
        enum table_role role = table->columns[column].role;
        if (*value == 0 && (role == TABLE_ROLE_SPO2 || role == TABLE_ROLE_PULSE))
            *value = NAN;
        bool is_impossible = role == TABLE_ROLE_SPO2 && (*value < 0 || *value > HIGHEST_SATURATION);
        if (is_impossible && reader->options.pace != TABLE_PACE_WAVE) { /* monitors name the wave SpO2 too */
            table_note(table, reader->source.line,
                       "a saturation of %g was read as no value, as were any later ones like it", *value);
            *value = NAN;
        }
    }
    return 0;
}

static bool has_numbers(const struct source *source)
{
    for (size_t i = 0; i < source->cell_count; i++) {
        if (cell_read(source->cells[i], '.', &(struct cell_number){0}) == CELL_NUMBER)
            return true;
    }
    return false;
}

static int fail_odd_row(struct table *table)
{
    const struct table_reader *reader = table->reader;
    if (reader->clock.column == CLOCK_NO_COLUMN || reader->options.rate_hz > 0)
        return table_fail(
            table, reader->odd_line,
            "'%s' is not a number; correct it, or read such cells as no value with --bad-cells empty",
            reader->odd_cell.text);
    return table_fail(
        table, reader->odd_line,
        "'%s' is not a time; correct it, give --rate, or pass over such rows with --bad-cells empty",
        reader->odd_cell.text);
}

/* A row without a time is passed over if it has no numbers, or if no data follows it. */
static int pass_over(struct table *table, struct cell cell, bool may_be_data)
{
    struct table_reader *reader = table->reader;
    const struct source *source = &reader->source;
    if (cell_starts_comment(source->cells[0]))
        return ROW_OTHER;
    if (!may_be_data) {
        table_note(table, source->line,
                   "this line has no numbers and was passed over, as were any later ones like it");
    } else if (reader->odd_rows++ == 0) {
        reader->odd_line = source->line;
        reader->odd_cell = cell_shown(cell);
    }
    return reader->odd_rows > MAX_CLOSING_ROWS && !reader->options.bad_cells_are_empty ? fail_odd_row(table)
                                                                                       : ROW_OTHER;
}

static int classify_timed(struct table *table)
{
    struct table_reader *reader = table->reader;
    struct cell first = reader->source.cells[0];
    bool is_labelled = reader->clock.column > 0 && table->columns[0].role == TABLE_ROLE_TIME &&
                       first.length > 0 && first.text[0] > '9';
    if (is_labelled && cell_read(first, '.', &(struct cell_number){0}) == CELL_TEXT)
        return pass_over(table, first, has_numbers(&reader->source));
    int status = clock_read(&reader->clock, &reader->source);
    if (status != CLOCK_NOT_A_TIME)
        return status;
    struct cell cell = source_cell(&reader->source, (size_t)reader->clock.column);
    return pass_over(table, cell, has_numbers(&reader->source));
}

/* Without times every row counts, so a row of text may be a spoilt sample as well as a closing line. */
static int classify_untimed(struct table *table)
{
    struct table_reader *reader = table->reader;
    size_t column = 0;
    while (column + 1 < table->column_count &&
           reader->surveys[column].numbers + reader->surveys[column].clocks == 0)
        column++;
    struct cell cell = source_cell(&reader->source, column);
    bool starts_with_digit = cell.length > 0 && cell.text[0] >= '0' && cell.text[0] <= '9';
    if (starts_with_digit || cell_read(cell, '.', &(struct cell_number){0}) != CELL_TEXT)
        return ROW_DATA;
    return pass_over(table, cell, !cell_equals(cell, table->columns[column].name));
}

static int classify_empty(struct table *table)
{
    struct table_reader *reader = table->reader;
    const struct source *source = &reader->source;
    if (reader->clock.column != CLOCK_NO_COLUMN || reader->rows == 0)
        return ROW_OTHER;
    if (source->cell_count > 1 || source->cells[0].quoted)
        reader->empty_rows++;
    else if (table->column_count == 1 && !reader->blank_line)
        reader->blank_line = source->line;
    return ROW_OTHER;
}

static int classify(struct table *table)
{
    struct table_reader *reader = table->reader;
    const struct source *source = &reader->source;
    if (source_width(source) == 0)
        return classify_empty(table);
    if (reader->labchart.found && labchart_is_header(source)) {
        int status = labchart_read_header(table);
        return status < 0 ? status : ROW_OTHER;
    }
    if (source->line_is_open && source->cell_count < reader->full_width && reader->rows > 0) {
        if (has_numbers(source))
            table_note(table, source->line, "the last line is cut short and was left out");
        return ROW_OTHER;
    }
    bool is_timed = reader->clock.column != CLOCK_NO_COLUMN && reader->options.rate_hz == 0;
    return is_timed ? classify_timed(table) : classify_untimed(table);
}

/* Called when data follows rows that were none. */
static int account_for_other_rows(struct table *table)
{
    struct table_reader *reader = table->reader;
    if (reader->blank_line)
        table_note(table, reader->blank_line,
                   "this empty line was passed over; write NaN where a sample is missing");
    if (reader->odd_rows == 0)
        return 0;
    if (!reader->options.bad_cells_are_empty)
        return fail_odd_row(table);
    table_note(table, reader->odd_line, "the row with '%s' was left out, as were any later ones like it",
               reader->odd_cell.text);
    reader->empty_rows += reader->rows > 0 ? reader->odd_rows : 0;
    reader->odd_rows = 0;
    return 0;
}

static int place_row(struct table *table, struct table_row *row)
{
    struct table_reader *reader = table->reader;
    double written = reader->labchart.found ? labchart_row_time(reader) : reader->clock.elapsed;
    enum grid_result result = reader->rows > 0 ? GRID_AFTER_GAP : GRID_NEXT;
    if (reader->rows == 0 || reader->labchart.block_starts)
        grid_start(&reader->grid, written);
    else
        result = grid_place(&reader->grid, written, reader->clock.resolution);
    row->t = reader->grid.last;
    row->after_gap = result == GRID_AFTER_GAP;
    if (result == GRID_NEXT || result == GRID_AFTER_GAP)
        return 0;
    return table_fail(table, row->line,
                      "the time %s at '%s'; correct it, or give --rate if the rows are evenly spaced",
                      result == GRID_BACKWARDS ? "runs backwards" : "stands still",
                      cell_shown(source_cell(&reader->source, (size_t)reader->clock.column)).text);
}

int rows_check_width(struct table *table)
{
    const struct source *source = &table->reader->source;
    if (source->cell_count > table->column_count && source_width(source) > table->column_count)
        return table_fail(table, source->line,
                          "this row has %zu cells and the table %zu columns; quote text and decimal commas, "
                          "or check --separator and --header-line",
                          source_width(source), table->column_count);
    return 0;
}

static int take_row(struct table *table, struct table_row *row, struct cell comment)
{
    struct table_reader *reader = table->reader;
    const struct source *source = &reader->source;
    *row = (struct table_row){.values = reader->values, .line = source->line};
    int status = rows_check_width(table);
    if (status == 0)
        status = account_for_other_rows(table);
    if (status == 0 && reader->options.rate_hz == 0)
        status = place_row(table, row);
    else if (status == 0)
        row->t = (double)(reader->rows + reader->empty_rows) / reader->options.rate_hz;
    if (status < 0 || (status = read_values(table)) < 0)
        return status;
    if (comment.length == 0 && reader->marker_column >= 0)
        comment = source_cell(source, (size_t)reader->marker_column);
    if (comment.length > 0 && cell_read(comment, '.', &(struct cell_number){0}) != CELL_NO_VALUE) {
        cell_copy(source, comment, reader->marker, sizeof reader->marker);
        row->marker = reader->marker[0] ? reader->marker : NULL;
    }
    reader->labchart.block_starts = false;
    reader->rows++;
    return 1;
}

int table_read(struct table *table, struct table_row *row)
{
    struct table_reader *reader = table->reader;
    int status;
    while ((status = source_next(&reader->source)) > 0) {
        struct cell comment =
            reader->labchart.found ? labchart_take_comment(&reader->source) : (struct cell){0};
        status = classify(table);
        if (status != ROW_OTHER)
            return status < 0 ? status : take_row(table, row, comment);
    }
    if (status == 0 && reader->rows == 0)
        return reader->odd_rows ? fail_odd_row(table) : table_fail(table, 0, "there are no rows of numbers");
    if (status == 0 && reader->odd_rows > 0)
        table_note(table, reader->odd_line, "the closing lines from '%s' on were passed over",
                   reader->odd_cell.text);
    return status;
}
