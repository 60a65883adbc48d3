/* What each column holds, judged by its name and its first rows. The limits here are empirical. */
#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <string.h>

#include "columns/meanings.h"
#include "columns/names.h"
#include "formats/table/messages.h"
#include "formats/table/reader.h"

enum { SURVEY_ROWS = 400 };

/* A column of markers may have this many numbers, and two more for each text, before it is a channel. */
enum { MOST_NUMBERED_MARKERS = SURVEY_ROWS / 8 };

/* Noise also falls to where it began, but about as often as it rises. */
enum { RISES_FOR_A_RESTART = 8 };

/* A choice: texts that come in the same order so often do not do so by chance. */
enum { FEWEST_TURNS = 8 };

typedef void cell_visitor(struct column_survey *survey, struct cell cell);

static bool has_numeric_cell(const struct source *source)
{
    for (size_t i = 0; i < source->cell_count; i++) {
        if (cell_is_numeric(cell_kind_of(source->cells[i])))
            return true;
    }
    return false;
}

/* Goes through the first rows, leaving out those without any number. */
static void visit_cells(struct table *table, cell_visitor *visit)
{
    struct table_reader *reader = table->reader;
    struct source *source = &reader->source;
    source->next = reader->data;
    for (size_t row = 0; row < SURVEY_ROWS;) {
        int status = source_next(source);
        if (status <= 0 || reader_is_at_block_header(reader))
            break;
        if (reader->dialect->take_comment)
            reader->dialect->take_comment(table);
        if (source_width(source) > 0)
            row++;
        if (!has_numeric_cell(source))
            continue;

        for (size_t i = 0; i < table->column_count; i++)
            visit(&reader->surveys[i], source_cell(source, i));
    }
}

static void find_proven_mark(struct column_survey *survey, struct cell cell)
{
    if (survey->decimal_mark)
        return;
    struct cell_number number;
    if (cell_read(cell, '\0', &number) == CELL_NUMBER)
        survey->decimal_mark = number.decimal_mark;
}

static void assume_point(struct column_survey *survey, struct cell cell)
{
    if (!survey->decimal_mark && memchr(cell.text, '.', cell.length))
        survey->decimal_mark = '.';
}

/* The decimal mark on which all columns agree that have one, or NUL. */
static char common_mark(const struct table *table)
{
    char common = '\0';
    for (size_t i = 0; i < table->column_count; i++) {
        char mark = table->reader->surveys[i].decimal_mark;
        if (!common)
            common = mark;
        else if (mark && mark != common)
            return '\0';
    }
    return common;
}

/* A column whose own numbers leave the mark open follows the others. Failing that, 1.234 is taken to
 * have a decimal point, except among semicolons, which are the sign of a locale where it has not. */
static void settle_decimal_marks(struct table *table)
{
    struct table_reader *reader = table->reader;
    visit_cells(table, find_proven_mark);

    char common = common_mark(table);
    for (size_t i = 0; i < table->column_count; i++) {
        struct column_survey *survey = &reader->surveys[i];
        if (reader->options.decimal_mark)
            survey->decimal_mark = reader->options.decimal_mark;
        else if (!survey->decimal_mark)
            survey->decimal_mark = common;
    }

    if (reader->source.separator != ';')
        visit_cells(table, assume_point);
}

static void survey_number(struct column_survey *survey, const struct cell_number *number)
{
    double value = number->value;
    if (survey->numbers == 0) {
        survey->first = value;
        memcpy(survey->typed_unit, number->unit, sizeof number->unit);
    } else if (value > survey->last) {
        survey->rises++;
        survey->risen += value - survey->last;
    } else if (value < survey->last) {
        survey->falls++;
        if (value <= fmax(survey->first, (survey->first + survey->last) / 2))
            survey->restarts++;
    }

    survey->numbers++;
    survey->last = value;
    if (value != floor(value))
        survey->has_fractions = true;
}

static void survey_moment(struct column_survey *survey, struct cell cell)
{
    struct moment moment;
    if (!calendar_parse(cell.text, cell.length, &moment))
        return;
    if (moment.has_clock && survey->clocks == 0)
        survey->first_clock_us = moment.clock_us;
    if (moment.has_clock && survey->clocks > 0 && moment.clock_us != survey->last_clock_us)
        survey->ticks++;
    survey->last_clock_us = moment.clock_us;
    if (moment.has_clock && moment.has_date && moment.clock_us == 0)
        survey->midnights++;
    if (moment.has_clock)
        survey->clocks++;
    else
        survey->dates++;
}

static void survey_text(struct column_survey *survey, struct cell cell)
{
    struct shown_cell shown = cell_shown(cell);
    if (survey->texts == 0)
        survey->first_text = shown;

    bool is_first = strcmp(shown.text, survey->first_text.text) == 0;
    if (survey->turn == 0 && is_first)
        survey->turn = survey->texts;
    else if (survey->turn > 0 && is_first != (survey->texts % survey->turn == 0))
        survey->misfits++;
    survey->texts++;
}

static void survey_cell(struct column_survey *survey, struct cell cell)
{
    struct cell_number number;
    enum cell_kind kind = cell_read(cell, survey->decimal_mark, &number);
    if (kind == CELL_NUMBER || kind == CELL_AMBIGUOUS)
        survey_number(survey, &number);
    else if (kind == CELL_MOMENT)
        survey_moment(survey, cell);
    else if (kind == CELL_TEXT)
        survey_text(survey, cell);

    if (kind == CELL_TEXT && cell.length > 0 && isdigit((unsigned char)cell.text[cell.length - 1]))
        survey->has_text_with_number = true;
}

bool survey_rises_like_clock(const struct column_survey *survey)
{
    if (survey->falls == 0)
        return 2 * survey->rises >= survey->numbers;
    return survey->falls == survey->restarts && survey->rises > RISES_FOR_A_RESTART * survey->restarts &&
           survey->rises + survey->falls + 1 == survey->numbers;
}

static enum column_role choose_role(const struct column *column, const struct column_survey *survey)
{
    if (survey->clocks + survey->dates > survey->numbers + survey->texts)
        return COLUMN_TIME;

    enum column_role role = name_role(column->name, column->unit);
    if (role == COLUMN_MARKER) {
        bool is_channel = survey->numbers > 2 * survey->texts + MOST_NUMBERED_MARKERS;
        return is_channel ? COLUMN_NUMBER : COLUMN_MARKER;
    }

    bool is_blank = survey->numbers == 0 && !column->name[0];
    if (is_blank || survey->texts > survey->numbers)
        return COLUMN_TEXT;

    /* T or T1 is a temperature if it goes up and down. */
    bool is_temperature =
        strlen(column->name) <= strlen("T1") && survey->falls > 1 && !survey_rises_like_clock(survey);
    if (role == COLUMN_TIME && (survey->numbers == 0 || is_temperature))
        return COLUMN_NUMBER;
    return role;
}

/* A row has only one marker, so the other columns of them are text. */
static void choose_marker_column(struct table *table)
{
    int chosen = table_find_role(table, COLUMN_MARKER);
    for (size_t i = 0; i < table->column_count; i++) {
        if (table->columns[i].role == COLUMN_MARKER && table->columns[i].is_by_hand)
            chosen = (int)i;
    }
    for (size_t i = 0; i < table->column_count; i++) {
        if (table->columns[i].role == COLUMN_MARKER && (int)i != chosen)
            table->columns[i].role = COLUMN_TEXT;
    }
    table->reader->marker_column = chosen;
}

/* Other text without a name, such as a row's label, is no loss worth a note. */
static void note_lost_numbers(struct table *table)
{
    for (size_t i = 0; i < table->column_count; i++) {
        const struct column *column = &table->columns[i];
        bool is_lost = column->role == COLUMN_TEXT && !column->is_by_hand && column_is_unnamed(column);
        if (is_lost && table->reader->surveys[i].has_text_with_number)
            table_note(table, 0,
                       "column %zu has text before its numbers and was left out, as were any others like it",
                       i + 1);
    }
}

/* A table in the long form has a row for each channel or subject at each time, whose values must not be
 * mixed. */
static int check_turns(struct table *table)
{
    int time_column = timing_likely_column(table);
    if (time_column == NO_COLUMN)
        return 0;
    const struct column_survey *time = &table->reader->surveys[time_column];
    size_t time_steps = time->rises + time->falls + time->ticks;

    for (size_t i = 0; i < table->column_count; i++) {
        const struct column *column = &table->columns[i];
        const struct column_survey *survey = &table->reader->surveys[i];
        bool takes_turns =
            survey->turn > 1 && survey->texts >= FEWEST_TURNS * survey->turn && survey->misfits == 0;
        bool shares_times = time_steps * survey->turn <= survey->texts;
        if (takes_turns && shares_times && column->role == COLUMN_TEXT && !column->is_by_hand)
            return table_fail(table, table->reader->data.line,
                              "the rows belong in turn to '%s' and to others, as '%s' shows; "
                              "save the rows of each as a file of its own",
                              survey->first_text.text, column->name);
    }
    return 0;
}

int survey_columns(struct table *table)
{
    struct table_reader *reader = table->reader;
    settle_decimal_marks(table);
    cut_lines_survey(table);
    visit_cells(table, survey_cell);

    for (size_t i = 0; i < table->column_count; i++) {
        struct column *column = &table->columns[i];
        const struct column_survey *survey = &reader->surveys[i];
        if (!column->unit[0])
            snprintf(column->unit, sizeof column->unit, "%s", survey->typed_unit);
        if (!survey->role_is_told)
            column->role = choose_role(column, survey);
        column_name_if_unnamed(column, i);
    }

    timing_find_clock_parts(table);
    row_units_find(table);

    const char *meanings = reader->options.meanings;
    if (meanings && !meanings_apply(meanings, table->columns, table->column_count, &table->problem))
        return -EINVAL;
    choose_marker_column(table);
    note_lost_numbers(table);
    return check_turns(table);
}

size_t survey_first_values(struct table *table, size_t column, double *values, size_t most)
{
    struct table_reader *reader = table->reader;
    struct source *source = &reader->source;
    source->next = reader->data;

    size_t count = 0;
    while (count < most && source_next(source) > 0 && !reader_is_at_block_header(reader)) {
        struct cell cell = source_cell(source, column);
        char decimal_mark = reader->surveys[column].decimal_mark;
        struct cell_number number;
        if (!cell_scan(cell, decimal_mark, &number.value) &&
            cell_read(cell, decimal_mark, &number) != CELL_NUMBER)
            number.value = NAN;
        if (source_width(source) > 0)
            values[count++] = number.value;
    }
    return count;
}
