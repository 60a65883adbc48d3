#include "formats/table.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "columns/names.h"
#include "formats/recording/scratch.h"
#include "formats/table/messages.h"
#include "formats/table/reader.h"

static int find_columns(struct table *table, const char *path, const struct table_options *options,
                        struct reversed_lines reversed)
{
    struct table_reader *reader = calloc(1, sizeof *reader);
    *table = (struct table){.reader = reader, .is_reversed = reversed.first > 0};
    if (!reader) {
        table_fail(table, 0, "out of memory");
        return -ENOMEM;
    }
    table->columns = reader->columns;
    reader->reversed = reversed;
    reader->given = *options;
    reader->options = *options;

    int status = source_open(&reader->source, table, path, options->encoding);
    if (status == 0)
        status = dialect_find_layout(table);
    return status < 0 ? status : survey_columns(table);
}

/* The table keeps its own descriptor of the copy, which is no longer in another encoding. */
static int open_reversed_copy(struct table *table)
{
    struct table_options options = table->reader->given;
    options.encoding = NULL;
    options.separator = table->reader->source.separator;

    struct scratch copy = {0};
    struct reversed_lines lines = {0};
    int status = scratch_open(&copy, &table->problem);
    if (status == 0)
        status = newest_first_reverse(table, &copy, &lines);
    if (status == 0) {
        table_close(table);
        status = find_columns(table, copy.path, &options, lines);
    }
    scratch_close(&copy);

    if (status == 0)
        table_note(table, 0, "the file lists the latest row first, so it was read from its end");
    return status;
}

int table_open(struct table *table, const char *path, const struct table_options *options)
{
    static const struct table_options none = {0};
    int status = find_columns(table, path, options ? options : &none, (struct reversed_lines){0});
    if (status >= 0 && newest_first_detect(table))
        status = open_reversed_copy(table);
    if (status == 0)
        status = timing_find(table);
    if (status < 0)
        return status;

    struct table_reader *reader = table->reader;
    /* Looking ahead may have run into a fault, which is reported once its row is read. */
    table->problem = (struct problem){0};
    if (table->start.line == 0)
        table->start.line = reader->data.line;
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

/* Much of what the first rows showed is worked on as the rows are read, so it is found anew. */
int table_rewind(struct table *table)
{
    struct table old = *table;
    char path[SCRATCH_PATH_SIZE];
    scratch_name(path, old.reader->source.fd);

    int status = table_open(table, path, &old.reader->given);
    if (status == 0) {
        struct table_reader *reader = table->reader;
        memcpy(reader->columns, old.reader->columns, sizeof reader->columns);
        memcpy(reader->selected, old.reader->selected, sizeof reader->selected);
        reader->selected_count = old.reader->selected_count;
    }
    table_close(&old);
    return status;
}

int table_find(struct table *table, const char *name)
{
    struct problem problem;
    int column = columns_find(table->columns, table->column_count, name, &problem);
    if (column == NO_COLUMN)
        return table_fail(table, table->reader->header.line, "%s", problem.message);
    return column;
}

int table_find_role(const struct table *table, enum column_role role)
{
    return columns_find_role(table->columns, table->column_count, role);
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

size_t table_peek(struct table *table, size_t column, double *values, size_t most)
{
    struct source *source = &table->reader->source;
    source->released = false;
    size_t count = survey_first_values(table, column, values, most);

    table->problem = (struct problem){0};
    source->next = table->reader->data;
    source->released = true;
    return count;
}

double table_progress(const struct table *table)
{
    const struct source *source = &table->reader->source;
    if (source->file_size <= 0) /* as with a pipe */
        return 0;
    return fmin(1, (double)source->bytes_read / (double)source->file_size);
}

int reader_find_last_column(const struct table *table, const char *name)
{
    for (size_t i = table->column_count; i > 0; i--) {
        if (name_is_like(table->columns[i - 1].name, name))
            return (int)i - 1;
    }
    return NO_COLUMN;
}

void reader_tell_role(struct table_reader *reader, size_t column, enum column_role role)
{
    reader->columns[column].role = role;
    reader->surveys[column].role_is_told = true;
}

void reader_insert_time_columns(struct table *table, size_t count)
{
    struct table_reader *reader = table->reader;
    memmove(reader->columns + count, reader->columns, table->column_count * sizeof *reader->columns);
    memmove(reader->surveys + count, reader->surveys, table->column_count * sizeof *reader->surveys);
    table->column_count += count;
    for (size_t i = 0; i < count; i++) {
        reader->columns[i] = (struct column){.name = "time"};
        reader->surveys[i] = (struct column_survey){0};
        reader_tell_role(reader, i, COLUMN_TIME);
    }
}
