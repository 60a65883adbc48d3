/* What each column holds, judged by its name and its first rows. */
#include <math.h>
#include <string.h>

#include "formats/table/messages.h"
#include "formats/table/names.h"
#include "formats/table/reader.h"

static void survey_number(struct column_survey *survey, const struct cell_number *number)
{
    if (survey->numbers++ == 0) {
        survey->first = survey->last = survey->lowest = number->value;
        memcpy(survey->typed_unit, number->unit, sizeof number->unit);
    }
    survey->rises += number->value > survey->last;
    survey->falls += number->value < survey->last;
    survey->last = number->value;
    survey->lowest = fmin(survey->lowest, number->value);
    survey->has_fractions |= number->value != floor(number->value);
}

static void survey_cell(struct column_survey *survey, struct cell cell)
{
    struct cell_number number;
    struct moment moment;
    enum cell_kind kind = cell_read(cell, survey->decimal_mark, &number);
    if (kind == CELL_NUMBER || kind == CELL_AMBIGUOUS)
        survey_number(survey, &number);
    else if (kind == CELL_MOMENT && calendar_parse(cell.text, cell.length, &moment))
        ++*(moment.has_clock ? &survey->clocks : &survey->dates);
    else if (kind == CELL_TEXT)
        survey->texts++;
}

/* Shows `look` the cells of the first rows that have any number. */
static void look_through(struct table *table, void (*look)(struct column_survey *, struct cell))
{
    struct table_reader *reader = table->reader;
    struct source *source = &reader->source;
    source->next = reader->data;
    for (size_t row = 0; row < READER_SURVEY_ROWS && source_next(source) > 0; row++) {
        if (reader->labchart.found && labchart_is_header(source))
            break;
        if (reader->labchart.found)
            labchart_take_comment(source);
        bool has_number = false;
        for (size_t i = 0; i < source->cell_count && !has_number; i++)
            has_number = cell_is_numeric(cell_read(source->cells[i], '.', &(struct cell_number){0}));
        for (size_t i = 0; has_number && i < table->column_count; i++)
            look(&reader->surveys[i], source_cell(source, i));
    }
}

static void find_decimal_mark(struct column_survey *survey, struct cell cell)
{
    struct cell_number number;
    if (!survey->decimal_mark && cell_read(cell, 0, &number) == CELL_NUMBER)
        survey->decimal_mark = number.decimal_mark;
}

/* A column whose own numbers leave the mark open follows the others. Failing that, 1.234 is taken to
 * have a decimal point, except among semicolons, which are the sign of a locale where it has not. */
static void settle_decimal_marks(struct table *table)
{
    struct table_reader *reader = table->reader;
    look_through(table, find_decimal_mark);
    bool points = false, commas = false;
    for (size_t i = 0; i < table->column_count; i++) {
        points |= reader->surveys[i].decimal_mark == '.';
        commas |= reader->surveys[i].decimal_mark == ',';
    }
    for (size_t i = 0; i < table->column_count; i++) {
        char *mark = &reader->surveys[i].decimal_mark;
        if (reader->options.decimal_mark)
            *mark = reader->options.decimal_mark;
        else if (!*mark && points != commas)
            *mark = points ? '.' : ',';
    }
}

static void find_point(struct column_survey *survey, struct cell cell)
{
    if (!survey->decimal_mark && memchr(cell.text, '.', cell.length))
        survey->decimal_mark = '.';
}

/* A column named "pulse" may hold the wave, in volts or in counts, rather than beats a minute. */
static bool is_pulse_wave(const struct column_survey *survey)
{
    bool is_small = survey->has_fractions && fmax(survey->first, survey->last) < 20 && survey->lowest > 0;
    return survey->lowest < -1 || (survey->lowest < 0 && survey->has_fractions) || is_small ||
           (survey->lowest > 300 && survey->rises > 2 && survey->falls > 2);
}

static enum table_role choose_role(const struct table_column *column, const struct column_survey *survey)
{
    enum table_role role = name_role(column->name, column->unit);
    if (survey->clocks + survey->dates > survey->numbers + survey->texts)
        return TABLE_ROLE_TIME;
    if (role == TABLE_ROLE_MARKER)
        return survey->numbers > 2 * survey->texts + READER_SURVEY_ROWS / 8 ? TABLE_ROLE_NUMBER : role;
    if (survey->texts > survey->numbers || (survey->numbers == 0 && !column->name[0]))
        return TABLE_ROLE_TEXT;
    /* T1 is a temperature if it goes up and down. */
    if (role == TABLE_ROLE_TIME && (survey->numbers == 0 || (strlen(column->name) <= 2 && survey->falls > 1)))
        return TABLE_ROLE_NUMBER;
    return role == TABLE_ROLE_PULSE && is_pulse_wave(survey) ? TABLE_ROLE_PLETH : role;
}

void survey_columns(struct table *table)
{
    struct table_reader *reader = table->reader;
    settle_decimal_marks(table);
    if (reader->source.separator != ';')
        look_through(table, find_point);
    look_through(table, survey_cell);
    reader->marker_column = -1;
    for (size_t i = 0; i < table->column_count; i++) {
        struct table_column *column = &table->columns[i];
        if (!column->unit[0])
            snprintf(column->unit, sizeof column->unit, "%s", reader->surveys[i].typed_unit);
        column->role = choose_role(column, &reader->surveys[i]);
        if (column->role == TABLE_ROLE_MARKER && reader->marker_column >= 0)
            column->role = TABLE_ROLE_TEXT;
        if (column->role == TABLE_ROLE_MARKER)
            reader->marker_column = (int)i;
        if (!column->name[0])
            snprintf(column->name, sizeof column->name, "column %zu", i + 1);
    }
}
