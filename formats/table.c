#include "formats/table.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/choices.h"
#include "base/number.h"
#include "base/text.h"
#include "formats/table/messages.h"
#include "formats/table/names.h"
#include "formats/table/reader.h"

static int find_layout(struct table *table)
{
    int status = labchart_find_layout(table);
    if (status < 0 || table->reader->labchart.found)
        return status;
    return layout_find(table);
}

int table_open(struct table *table, const char *path, const struct table_options *options)
{
    struct table_reader *reader = calloc(1, sizeof *reader);
    *table = (struct table){.reader = reader};
    if (!reader) {
        table_fail(table, 0, "out of memory");
        return -ENOMEM;
    }
    table->columns = reader->columns;
    if (options)
        reader->options = *options;

    int status = source_open(&reader->source, table, path, reader->options.encoding);
    if (status < 0)
        return status;
    status = find_layout(table);
    if (status < 0)
        return status;
    survey_columns(table);
    status = timing_find(table);
    if (status < 0)
        return status;

    /* Looking ahead may have run into a fault, which is reported once its row is read. */
    table->problem = (struct problem){0};
    table->first_line = reader->data.line;
    reader->source.next = reader->data;
    reader->source.released = true;
    return 0;
}

void table_close(struct table *table)
{
    if (table->reader)
        source_close(&table->reader->source);
    free(table->reader);
    table->reader = NULL;
    table->columns = NULL;
    table->column_count = 0;
}

/* From the worst match to the best. */
enum likeness { UNLIKE, SAME_BUT_FOR_UNIT, SAME_LETTERS, SAME_BUT_FOR_CASE, IDENTICAL };

/* The unit stands in brackets, or else is a last word as in "pleth_mv", sought from byte `from` on. */
static size_t length_without_unit(const char *name, size_t from)
{
    char unit[TABLE_NAME_SIZE];
    size_t length = name_split_unit(name, unit);
    if (unit[0])
        return length;

    if (from > length)
        from = length;
    const char *suffix = strpbrk(name + from, "_ ");
    if (suffix && name_is_unit(suffix))
        return (size_t)(suffix - name);
    return length;
}

static enum likeness compare_names(const char *column, const char *wanted)
{
    if (strcmp(column, wanted) == 0)
        return IDENTICAL;
    if (strcasecmp(column, wanted) == 0)
        return SAME_BUT_FOR_CASE;

    char key[TABLE_NAME_SIZE], wanted_key[TABLE_NAME_SIZE];
    name_key(key, column);
    name_key(wanted_key, wanted);
    size_t length = strlen(wanted_key);
    if (length == 0 || strncmp(key, wanted_key, length) != 0)
        return UNLIKE;
    if (!key[length])
        return SAME_LETTERS;

    char base[TABLE_NAME_SIZE];
    snprintf(base, sizeof base, "%.*s", (int)length_without_unit(column, length), column);
    name_key(key, base);
    if (strcmp(key, wanted_key) == 0)
        return SAME_BUT_FOR_UNIT;
    return UNLIKE;
}

static int fail_to_find(struct table *table, const char *name)
{
    char list[TABLE_MESSAGE_SIZE / 2] = "";
    size_t reserve = strlen(", ") + sizeof ", ...";
    for (size_t i = 0; i < table->column_count; i++) {
        const char *column = table->columns[i].name;
        if (strlen(list) + strlen(column) + reserve >= sizeof list) {
            choice_append(list, sizeof list, "...");
            break;
        }
        choice_append(list, sizeof list, column);
    }
    table_fail(table, table->reader->header.line, "no column is named '%s'; the columns are: %s", name, list);
    return -ENOENT;
}

/* The index of the column that the text counts from 1, or -1. */
static int find_by_number(const struct table *table, const char *text)
{
    double number;
    if (!number_parse(text, &number) || number != floor(number))
        return -1;
    if (number < 1 || number > (double)table->column_count)
        return -1;
    return (int)number - 1;
}

int table_find(struct table *table, const char *name)
{
    char wanted[TABLE_NAME_SIZE];
    text_clean(wanted, sizeof wanted, name, strlen(name));

    enum likeness best = UNLIKE;
    size_t first_best = 0;
    size_t last_best = 0;
    for (size_t i = 0; i < table->column_count; i++) {
        enum likeness likeness = compare_names(table->columns[i].name, wanted);
        if (likeness > best) {
            best = likeness;
            first_best = i;
        }
        if (likeness == best)
            last_best = i;
    }

    if (best == UNLIKE) {
        int column = find_by_number(table, wanted);
        if (column < 0)
            return fail_to_find(table, wanted);
        return column;
    }
    if (last_best != first_best)
        return table_fail(table, table->reader->header.line,
                          "columns %zu and %zu are both named '%s'; give the number in place of the name",
                          first_best + 1, last_best + 1, wanted);
    return (int)first_best;
}

int table_find_role(const struct table *table, enum table_role role)
{
    for (size_t i = 0; i < table->column_count; i++) {
        if (table->columns[i].role == role)
            return (int)i;
    }
    return -1;
}

int table_select_index(struct table *table, size_t column)
{
    struct table_reader *reader = table->reader;
    if (column >= table->column_count || reader->selected_count == TABLE_MAX_COLUMNS)
        return table_fail(table, 0, "there is no column %zu", column + 1);

    size_t place = reader->selected_count++;
    reader->selected[place] = column;
    return (int)place;
}

int table_select(struct table *table, const char *name)
{
    int column = table_find(table, name);
    if (column < 0)
        return column;
    return table_select_index(table, (size_t)column);
}

double table_progress(const struct table *table)
{
    const struct source *source = &table->reader->source;
    if (source->file_size <= 0) /* as with a pipe */
        return 0;
    return fmin(1, (double)source->bytes_read / (double)source->file_size);
}

bool table_holds_numbers(const struct table_column *column)
{
    return column->role != TABLE_ROLE_TIME && column->role != TABLE_ROLE_TEXT &&
           column->role != TABLE_ROLE_MARKER;
}
