#include "formats/table.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/number.h"
#include "base/text.h"
#include "formats/table/messages.h"
#include "formats/table/names.h"
#include "formats/table/reader.h"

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
    if (status == 0)
        status = labchart_find_layout(table);
    if (status == 0)
        status = layout_find(table);
    if (status < 0)
        return status;
    survey_columns(table);
    if ((status = timing_find(table)) < 0)
        return status;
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

enum likeness { UNLIKE, SAME_BUT_FOR_UNIT, SAME_LETTERS, SAME_BUT_FOR_CASE, IDENTICAL };

static enum likeness compare_names(const char *column, const char *wanted)
{
    if (strcasecmp(column, wanted) == 0)
        return strcmp(column, wanted) == 0 ? IDENTICAL : SAME_BUT_FOR_CASE;
    char key[TABLE_NAME_SIZE], wanted_key[TABLE_NAME_SIZE], base[TABLE_NAME_SIZE], unit[TABLE_NAME_SIZE];
    name_key(key, column);
    name_key(wanted_key, wanted);
    size_t length = strlen(wanted_key);
    if (length == 0 || strncmp(key, wanted_key, length) != 0)
        return UNLIKE;
    if (!key[length])
        return SAME_LETTERS;
    size_t base_length = name_split_unit(column, unit);
    const char *suffix = strpbrk(column + (base_length > length ? length : base_length), "_ ");
    if (!unit[0] && suffix && name_is_unit(suffix))
        base_length = (size_t)(suffix - column);
    snprintf(base, sizeof base, "%.*s", (int)base_length, column);
    name_key(key, base);
    return strcmp(key, wanted_key) == 0 ? SAME_BUT_FOR_UNIT : UNLIKE;
}

static int fail_to_find(struct table *table, const char *name)
{
    char list[TABLE_MESSAGE_SIZE / 2] = "", *end = list;
    for (size_t i = 0; i < table->column_count; i++) {
        bool fits = end + strlen(table->columns[i].name) + 8 < list + sizeof list;
        end = stpcpy(stpcpy(end, i ? ", " : ""), fits ? table->columns[i].name : "...");
        if (!fits)
            break;
    }
    table_fail(table, table->reader->header.line, "no column is named '%s'; the columns are: %s", name, list);
    return -ENOENT;
}

int table_find(struct table *table, const char *name)
{
    char wanted[TABLE_NAME_SIZE];
    text_clean(wanted, sizeof wanted, name, strlen(name));
    enum likeness best = UNLIKE;
    size_t found = 0, rival = 0;
    for (size_t i = 0; i < table->column_count; i++) {
        enum likeness likeness = compare_names(table->columns[i].name, wanted);
        if (likeness > best)
            found = i;
        if (likeness >= best) {
            best = likeness;
            rival = i;
        }
    }
    if (best != UNLIKE && rival != found)
        return table_fail(table, table->reader->header.line,
                          "columns %zu and %zu are both named '%s'; give the number in place of the name",
                          found + 1, rival + 1, wanted);
    if (best != UNLIKE)
        return (int)found;
    double number;
    if (number_parse(wanted, &number) && number >= 1 && number <= (double)table->column_count &&
        number == floor(number))
        return (int)number - 1;
    return fail_to_find(table, wanted);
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
    reader->selected[reader->selected_count] = column;
    return (int)reader->selected_count++;
}

int table_select(struct table *table, const char *name)
{
    int column = table_find(table, name);
    return column < 0 ? column : table_select_index(table, (size_t)column);
}

double table_progress(const struct table *table)
{
    const struct source *source = &table->reader->source;
    return source->file_size > 0 ? fmin(1, (double)source->bytes_read / (double)source->file_size) : 0;
}

bool table_holds_numbers(const struct table_column *column)
{
    return column->role != TABLE_ROLE_TIME && column->role != TABLE_ROLE_TEXT &&
           column->role != TABLE_ROLE_MARKER;
}
