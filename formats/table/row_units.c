/* Units that change within a file: in a later header, or in a column of their own. A column keeps its first
 * unit, and values in another are converted to it or refused. */
#include <math.h>
#include <string.h>

#include "columns/names.h"
#include "columns/units.h"
#include "formats/table/messages.h"
#include "formats/table/reader.h"

void row_units_change(struct table *table, size_t index, const char *unit)
{
    const struct column *column = &table->columns[index];
    struct column_survey *survey = &table->reader->surveys[index];
    if (!unit[0] || !survey->written_unit[0])
        return;

    snprintf(survey->present_unit, sizeof survey->present_unit, "%s", unit);
    survey->factor = unit_factor(unit, survey->written_unit);
    survey->unit_line = table->reader->source.line;
    if (survey->factor != 1 && column->role != COLUMN_TIME)
        table->reader->converts_units = true;
}

int row_units_convert(struct table *table, size_t index, double *value)
{
    struct table_reader *reader = table->reader;
    const struct column_survey *survey = &reader->surveys[index];
    if (survey->unit_column != NO_COLUMN) {
        struct cell cell = source_cell(&reader->source, (size_t)survey->unit_column);
        if (!cell_equals(cell, survey->present_unit))
            row_units_change(table, index, cell_shown(cell).text);
    }
    if (survey->factor == 1 || isnan(*value))
        return 0;

    const char *name = table->columns[index].name;
    if (isnan(survey->factor))
        return table_fail(table, survey->unit_line,
                          "'%s' changes its unit from %s to %s, which is not of the same kind; "
                          "split the file there",
                          name, survey->written_unit, survey->present_unit);
    if (!survey->is_converted)
        notes_add(&table->notes, "line %ld: '%s' changes to %s, and was converted to its first unit, %s",
                  survey->unit_line, name, survey->present_unit, survey->written_unit);
    reader->surveys[index].is_converted = true;
    *value *= survey->factor;
    return 0;
}

static int find_by_bare_name(const struct table *table, const char *title, size_t likeliest)
{
    char wanted[COLUMN_NAME_SIZE];
    name_without_unit(wanted, title);
    int found = NO_COLUMN;
    for (size_t i = 0; i < table->column_count && wanted[0]; i++) {
        char name[COLUMN_NAME_SIZE];
        name_without_unit(name, table->columns[i].name);
        if (name_is_like(name, wanted) && (found == NO_COLUMN || i == likeliest))
            found = (int)i;
    }
    return found;
}

static int take_title(struct table *table, size_t index, const char *title, bool is_whole_row)
{
    struct table_reader *reader = table->reader;
    int named = find_by_bare_name(table, title, index);
    if (named != NO_COLUMN && (size_t)named != index && is_whole_row)
        return table_fail(table, reader->source.line,
                          "the names are repeated here in another order; split the file there");

    char unit[COLUMN_NAME_SIZE];
    bool is_in_brackets = name_split_unit(title, unit) == 0;
    if (named == NO_COLUMN && !is_in_brackets)
        snprintf(unit, sizeof unit, "%s", is_whole_row && name_is_unit(title) ? title : "");

    double unit_s = name_time_unit_s(unit);
    bool is_time = (int)index == reader->time.column && reader->time.holds_numbers;
    if (is_time && unit_s > 0 && unit_s != reader->time.unit_s && reader->options.time_unit_s == 0)
        return table_fail(table, reader->source.line, "the unit of time changes here; split the file there");
    if (is_whole_row)
        row_units_change(table, index, unit);
    return 0;
}

int row_units_read_header(struct table *table)
{
    const struct source *source = &table->reader->source;
    size_t width = source_width(source);
    bool is_whole_row = width > 1 || table->column_count == 1;
    for (size_t i = 0; i < width && width <= table->column_count; i++) {
        char title[COLUMN_NAME_SIZE];
        cell_copy(source, source->cells[i], title, sizeof title);
        int status = take_title(table, i, title, is_whole_row);
        if (status < 0)
            return status;
    }
    return 0;
}

/* The column whose unit this one holds: the one that it is named after, or else the one before it. */
static int find_owner(const struct table *table, size_t index)
{
    char key[COLUMN_NAME_SIZE];
    name_key(key, table->columns[index].name);
    if (name_is_listed(key, "unit units einheit"))
        return index > 0 ? (int)index - 1 : NO_COLUMN;

    size_t length = strlen(key);
    if (length <= strlen("unit") || strcmp(key + length - strlen("unit"), "unit") != 0)
        return NO_COLUMN;
    key[length - strlen("unit")] = '\0';
    return find_by_bare_name(table, key, 0);
}

static void take_unit_column(struct table *table, size_t index, size_t owner)
{
    struct table_reader *reader = table->reader;
    struct column *column = &table->columns[owner];
    reader->surveys[owner].unit_column = (int)index;
    reader->converts_units = true;
    table->columns[index].role = COLUMN_IGNORED;

    column->unit_is_apart = true;
    cell_copy(&reader->source, source_cell(&reader->source, index), column->unit, sizeof column->unit);
}

void row_units_find(struct table *table)
{
    struct table_reader *reader = table->reader;
    struct source_place place;
    reader->source.next = reader->data;
    bool has_row = source_next_filled(&reader->source, &place);
    for (size_t i = 0; i < table->column_count; i++)
        reader->surveys[i].unit_column = NO_COLUMN;

    for (size_t i = 0; i < table->column_count && has_row; i++) {
        int owner = table->columns[i].is_channel ? NO_COLUMN : find_owner(table, i);
        if (owner == NO_COLUMN || !column_holds_numbers(&table->columns[owner]))
            continue;
        bool holds_units = table->columns[i].role == COLUMN_TEXT || table->columns[owner].is_channel;
        if (holds_units && !table->columns[owner].unit[0])
            take_unit_column(table, i, (size_t)owner);
    }

    for (size_t i = 0; i < table->column_count; i++) {
        struct column_survey *survey = &reader->surveys[i];
        survey->factor = 1;
        snprintf(survey->written_unit, sizeof survey->written_unit, "%s", table->columns[i].unit);
        memcpy(survey->present_unit, survey->written_unit, sizeof survey->present_unit);
    }
}
