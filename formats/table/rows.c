/* The rows of an open table: which are data, their times and their values. */
#include <float.h>
#include <math.h>
#include <string.h>

#include "columns/names.h"
#include "columns/units.h"
#include "formats/table/messages.h"
#include "formats/table/reader.h"

/* A choice: more rows without a time are no totals, but faulty data. */
enum { MAX_CLOSING_ROWS = 20 };

/* The functions that classify a row return one of these, or a negative errno. */
enum row_kind { ROW_DATA, ROW_OTHER };

/* The slow way, for a cell that is more than a plain number. */
static int read_unusual_value(struct table *table, size_t index, struct cell cell, double *value)
{
    struct table_reader *reader = table->reader;
    struct column_survey *survey = &reader->surveys[index];
    const struct column *column = &table->columns[index];
    *value = NAN;

    struct cell_number number;
    enum cell_kind kind = cell_read(cell, survey->decimal_mark, &number);
    if (kind == CELL_AMBIGUOUS)
        return cell_fail_ambiguous(&reader->source, cell);
    if (kind == CELL_EMPTY || kind == CELL_NO_VALUE)
        return 0;

    /* A cell's own unit overrules the column's present one, which is applied afterwards. */
    double factor = 1;
    if (number.unit[0] && survey->present_unit[0])
        factor = unit_factor(number.unit, survey->present_unit);
    bool unit_fits = !isnan(factor);
    if (unit_fits && factor != 1)
        table_note(table, reader->source.line,
                   "'%s' in '%s' was converted to the column's unit, as were any later cells like it",
                   cell_shown(cell).text, column->name);

    number.value *= factor;
    if (kind == CELL_NUMBER && unit_fits && fabs(number.value) <= FLT_MAX) {
        if (!survey->decimal_mark)
            survey->decimal_mark = number.decimal_mark;
        *value = number.value;
        return 0;
    }

    if (kind == CELL_FAULT || reader->options.bad_cells_are_empty) {
        table_note(table, reader->source.line,
                   "'%s' in '%s' was read as no value, as were any later cells like it",
                   cell_shown(cell).text, column->name);
        return 0;
    }
    return table_fail(table, reader->source.line,
                      "'%s' in '%s' is not %s; "
                      "correct it, or read such cells as no value with --bad-cells empty",
                      cell_shown(cell).text, column->name, unit_fits ? "a number" : "in the column's unit");
}

static int read_values(struct table *table)
{
    struct table_reader *reader = table->reader;
    for (size_t i = 0; i < reader->selected_count; i++) {
        size_t column = reader->selected[i];
        struct cell cell = source_cell(&reader->source, column);
        double *value = &reader->values[i];

        bool is_plain = cell_scan(cell, reader->surveys[column].decimal_mark, value);
        if (!is_plain || fabs(*value) > FLT_MAX) {
            int status = read_unusual_value(table, column, cell, value);
            if (status < 0)
                return status;
        }
        if (reader->converts_units) {
            int status = row_units_convert(table, column, value);
            if (status < 0)
                return status;
        }
    }
    return 0;
}

static bool has_numbers(const struct source *source)
{
    for (size_t i = 0; i < source->cell_count; i++) {
        if (cell_kind_of(source->cells[i]) == CELL_NUMBER)
            return true;
    }
    return false;
}

static bool uses_time_column(const struct table_reader *reader)
{
    return reader->time.column != NO_COLUMN && reader->options.rate_hz == 0;
}

static int fail_odd_row(struct table *table)
{
    const struct table_reader *reader = table->reader;
    if (uses_time_column(reader) && reader->rows == 0 && reader->odd_rows > 1)
        return table_fail(table, reader->odd_line,
                          "'%s' is not a time; give --rate if the rows are evenly spaced",
                          reader->odd_cell.text);
    if (uses_time_column(reader))
        return table_fail(table, reader->odd_line,
                          "'%s' is not a time; "
                          "correct it, or pass over such rows with --bad-cells empty",
                          reader->odd_cell.text);
    return table_fail(table, reader->odd_line,
                      "'%s' is not a number; "
                      "correct it, or read such cells as no value with --bad-cells empty",
                      reader->odd_cell.text);
}

void rows_watch_for_restart(struct table_reader *reader)
{
    struct cell line = source_whole_line(&reader->source);
    if (reader->restart_line == 0 && log_line_tells_restart(line.text, line.length))
        reader->restart_line = reader->source.line;
}

/* Only a computer's clock runs on while a board restarts. */
static int check_restart(struct table *table)
{
    const struct table_reader *reader = table->reader;
    if (reader->restart_line == 0 || reader->source.line <= reader->restart_line || reader->rows == 0)
        return 0;

    const struct time_column *time = &reader->time;
    bool is_dated = !time->holds_numbers || is_recent_unix_time(time_column_first_s(time));
    if (uses_time_column(reader) && is_dated && reader->serial_log.clock == LOG_CLOCK_NONE)
        return 0;
    return table_fail(
        table, reader->restart_line,
        "the board starts again here, and nothing tells how long that took; split the file there");
}

/* A row without a time is passed over if it has no numbers, or if no data follows it. */
static int pass_over(struct table *table, struct cell cell, bool may_be_data)
{
    struct table_reader *reader = table->reader;
    const struct source *source = &reader->source;
    if (cell_starts_comment(source->cells[0]))
        return ROW_OTHER;
    if (reader->rows > 0)
        rows_watch_for_restart(reader);

    if (may_be_data) {
        if (reader->odd_rows == 0) {
            reader->odd_line = source->line;
            reader->odd_cell = cell_shown(cell);
        }
        reader->odd_rows++;
    } else {
        int status = row_units_read_header(table);
        if (status < 0)
            return status;
        table_note(table, source->line,
                   "this line has no numbers and was passed over, as were any later ones like it");
    }

    if (reader->odd_rows > MAX_CLOSING_ROWS && !reader->options.bad_cells_are_empty)
        return fail_odd_row(table);
    return ROW_OTHER;
}

/* Whether a word like "Mean" stands in a column of dates or times before the one that is read. */
static bool starts_with_label(const struct table *table)
{
    const struct table_reader *reader = table->reader;
    if (reader->time.column <= 0 || table->columns[0].role != COLUMN_TIME)
        return false;

    /* The first character spares nearly every row the slow look at its cell. */
    struct cell first = reader->source.cells[0];
    bool may_be_word = first.length > 0 && first.text[0] > '9';
    return may_be_word && cell_kind_of(first) == CELL_TEXT;
}

static int classify_timed(struct table *table)
{
    struct table_reader *reader = table->reader;
    const struct source *source = &reader->source;
    if (starts_with_label(table))
        return pass_over(table, source->cells[0], has_numbers(source));

    int status = time_column_read(&reader->time, source);
    if (status < 0)
        return status;
    if (status != NOT_A_TIME)
        return ROW_DATA;
    struct cell cell = source_cell(source, (size_t)reader->time.column);
    return pass_over(table, cell, has_numbers(source));
}

/* The first with numbers or clock times, or else the last. */
static size_t first_numeric_column(const struct table *table)
{
    size_t column = 0;
    for (; column + 1 < table->column_count; column++) {
        const struct column_survey *survey = &table->reader->surveys[column];
        if (survey->numbers + survey->clocks > 0 && table->columns[column].role != COLUMN_IGNORED)
            break;
    }
    return column;
}

/* Without times every row counts, so a row of text may be a spoilt sample as well as a closing line. */
static int classify_untimed(struct table *table)
{
    size_t column = first_numeric_column(table);
    struct cell cell = source_cell(&table->reader->source, column);
    bool starts_with_digit = cell.length > 0 && cell.text[0] >= '0' && cell.text[0] <= '9';
    if (starts_with_digit || cell_kind_of(cell) != CELL_TEXT)
        return ROW_DATA;

    char name[COLUMN_NAME_SIZE], first_name[COLUMN_NAME_SIZE];
    name_without_unit(name, cell_shown(cell).text);
    name_without_unit(first_name, table->columns[column].name);
    bool repeats_header = strcasecmp(name, first_name) == 0 || cell_equals(cell, table->columns[column].name);
    if (repeats_header && table->reader->rows > 0)
        table_note(table, table->reader->source.line,
                   "the names come again, as after a restart, but the rows were counted on without a pause");
    return pass_over(table, cell, !repeats_header);
}

static int classify_empty(struct table *table)
{
    struct table_reader *reader = table->reader;
    const struct source *source = &reader->source;
    if (reader->time.column != NO_COLUMN || !placing_counts_rows(reader))
        return ROW_OTHER;

    /* A program quotes an empty cell to keep it, while a spreadsheet leaves bare separators at the end. */
    if (source->cells[0].quoted)
        return ROW_DATA;
    if (reader->rows == 0)
        return ROW_OTHER;
    if (source->cell_count > 1)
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
    if (reader_is_at_block_header(reader)) {
        int status = reader->dialect->read_block_header(table);
        return status < 0 ? status : ROW_OTHER;
    }
    bool is_last = source->line_is_open && reader->rows > 0;
    if (is_last && (reader_row_is_cut_short(reader) || cut_lines_ends_in_number(reader))) {
        if (has_numbers(source))
            table_note(table, source->line, "the last line is cut short and was left out");
        return ROW_OTHER;
    }

    if (uses_time_column(reader))
        return classify_timed(table);
    return classify_untimed(table);
}

/* Now that data follows, the rows that were passed over turn out not to have been closing lines. */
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

    bool keeps_their_places = reader->rows > 0 && placing_counts_rows(reader);
    table_note(table, reader->odd_line, "the row with '%s' was %s, as were any later ones like it",
               reader->odd_cell.text, keeps_their_places ? "read as no values" : "left out");
    if (keeps_their_places)
        reader->empty_rows += reader->odd_rows;
    reader->odd_rows = 0;
    return 0;
}

int rows_check_width(struct table *table)
{
    const struct source *source = &table->reader->source;
    if (source->cell_count <= table->column_count)
        return 0;

    size_t width = source_width(source);
    if (width <= table->column_count)
        return 0;
    return table_fail(table, source->line,
                      "this row has %zu cells and the table %zu columns; "
                      "quote text and decimal commas, or check --separator and --header-line",
                      width, table->column_count);
}

/* The text in the column of markers, and what trailed the row; or NULL. */
static const char *read_marker(struct table *table)
{
    struct table_reader *reader = table->reader;
    struct cell cell = {.text = ""};
    if (reader->marker_column != NO_COLUMN)
        cell = source_cell(&reader->source, (size_t)reader->marker_column);
    if (cell.length == 0 && reader->comment.length == 0)
        return NULL;

    char *text = reader->marker;
    text[0] = '\0';
    if (cell_kind_of(cell) != CELL_NO_VALUE)
        cell_copy(&reader->source, cell, text, TABLE_MARKER_SIZE);
    if (reader->comment.length > 0) {
        char *end = text[0] ? stpcpy(strchr(text, '\0'), " ") : text;
        cell_copy(&reader->source, reader->comment, end, TABLE_MARKER_SIZE);
    }
    return text[0] ? text : NULL;
}

static int give_empty_row(struct table *table, struct table_row *row)
{
    struct table_reader *reader = table->reader;
    for (size_t i = 0; i < reader->selected_count; i++)
        reader->values[i] = NAN;
    row->t = (double)reader->rows / table->rate_hz;
    reader->empty_rows--;
    reader->rows++;
    return 1;
}

/* Returns 1, as table_read() does, or a negative errno. */
static int take_row(struct table *table, struct table_row *row)
{
    struct table_reader *reader = table->reader;
    *row = (struct table_row){.values = reader->values, .line = reader->source.line};

    int status = check_restart(table);
    if (status == 0)
        status = rows_check_width(table);
    if (status == 0 && reader->dialect->check_row)
        status = reader->dialect->check_row(table);
    if (status == 0)
        status = account_for_other_rows(table);
    if (status < 0)
        return status;
    reader->row_waits = reader->empty_rows > 0;
    if (reader->row_waits)
        return give_empty_row(table, row);

    status = read_values(table);
    if (status < 0)
        return status;
    if (reader->dialect->keep_markers)
        reader->dialect->keep_markers(table);
    else
        row->marker = read_marker(table);
    status = placing_place_row(table, row);
    if (status < 0)
        return status;

    reader->block_starts = false;
    if (reader->dialect->give_marker)
        reader->last_row = *row;
    reader->rows++;
    return 1;
}

static int end_table(struct table *table)
{
    const struct table_reader *reader = table->reader;
    if (reader->rows == 0 && reader->odd_rows > 0)
        return fail_odd_row(table);
    if (reader->rows == 0)
        return table_fail(table, 0, "there are no rows of numbers");

    if (reader->odd_rows > 0)
        table_note(table, reader->odd_line, "the closing lines from '%s' on were passed over",
                   reader->odd_cell.text);
    dating_finish(table);
    return 0;
}

int table_read(struct table *table, struct table_row *row)
{
    struct table_reader *reader = table->reader;
    if (reader->dialect->give_marker && reader->dialect->give_marker(table, row))
        return 1;
    if (reader->row_waits)
        return take_row(table, row);

    for (;;) {
        int status = source_next(&reader->source);
        if (status < 0)
            return status;
        if (status == 0)
            return end_table(table);

        if (reader->dialect->take_comment)
            reader->comment = reader->dialect->take_comment(table);

        int kind = classify(table);
        if (kind < 0)
            return kind;
        if (kind == ROW_DATA)
            return take_row(table, row);
    }
}
