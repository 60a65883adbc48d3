#include "cli/analyze/columns.h"

#include <assert.h>
#include <stdio.h>
#include <string.h>

#include "base/choices.h"

static int ask_for_columns(const struct analysis *analysis, const char *problem)
{
    const struct table *table = &analysis->table;
    char names[TABLE_MESSAGE_SIZE] = "";
    for (size_t i = 0; i < table->column_count; i++) {
        if (!table_holds_numbers(&table->columns[i]))
            continue;

        char quoted[TABLE_NAME_SIZE + 2];
        snprintf(quoted, sizeof quoted, "\"%s\"", table->columns[i].name);
        choice_append(names, sizeof names, quoted);
    }

    return command_fail(EXIT_USAGE, "%s: %s; give --column %s. Its columns of numbers: %s", analysis->path,
                        problem, analysis->kind->columns, *names ? names : "none");
}

/* `position` is among the kind's columns, and `column` among the table's. */
static bool repeats_previous(const struct analysis *analysis, size_t position, int column)
{
    return position > 0 && analysis->columns[position - 1] == (size_t)column;
}

static int find_named(struct analysis *analysis, const char *names)
{
    size_t wanted = analysis->kind->column_count;
    for (size_t i = 0; i < wanted; i++) {
        /* The last name takes all that is left, so it may hold a comma. */
        bool is_last = i + 1 == wanted;
        size_t length = strcspn(names, is_last ? "" : ",");
        if (length == 0)
            return ask_for_columns(analysis, "a column's name is missing");

        char name[2 * TABLE_NAME_SIZE];
        snprintf(name, sizeof name, "%.*s", (int)length, names);
        int column = table_find(&analysis->table, name);
        if (column < 0)
            return analysis_fail_table(analysis, EXIT_USAGE);
        if (repeats_previous(analysis, i, column))
            return ask_for_columns(analysis, "the same column is named twice");
        analysis->columns[i] = (size_t)column;

        names += length;
        if (*names == ',')
            names++;
    }
    return EXIT_OK;
}

/* TABLE_ROLE_NUMBER matches all measurements. */
static bool has_role(const struct table_column *column, enum table_role role)
{
    if (role == TABLE_ROLE_NUMBER)
        return table_holds_numbers(column);
    return column->role == role;
}

/* The one column with the role, or -1 for none and for several. */
static int only_column(const struct table *table, enum table_role role)
{
    int found = -1;
    for (size_t i = 0; i < table->column_count; i++) {
        if (!has_role(&table->columns[i], role))
            continue;
        if (found >= 0)
            return -1;
        found = (int)i;
    }
    return found;
}

/* True if the file has just as many columns of measurements as the kind takes. */
static bool take_all_in_order(struct analysis *analysis)
{
    size_t wanted = analysis->kind->column_count;
    size_t found = 0;
    for (size_t i = 0; i < analysis->table.column_count; i++) {
        if (!table_holds_numbers(&analysis->table.columns[i]))
            continue;
        if (found == wanted)
            return false;
        analysis->columns[found++] = i;
    }
    return found == wanted;
}

static int find_obvious(struct analysis *analysis)
{
    const struct analysis_kind *kind = analysis->kind;
    if (kind->roles[0] == TABLE_ROLE_NUMBER && take_all_in_order(analysis))
        return EXIT_OK;

    for (size_t i = 0; i < kind->column_count; i++) {
        int column = only_column(&analysis->table, kind->roles[i]);
        if (column < 0 && kind->column_count == 1)
            column = only_column(&analysis->table, TABLE_ROLE_NUMBER);

        if (column < 0 || repeats_previous(analysis, i, column))
            return ask_for_columns(analysis, "cannot tell which column to analyze");
        analysis->columns[i] = (size_t)column;
    }
    return EXIT_OK;
}

int columns_select(struct analysis *analysis)
{
    assert(analysis->kind->column_count <= ANALYSIS_MAX_COLUMNS);

    const char *names = option_text(analysis->invocation, "column");
    int exit_code;
    if (names)
        exit_code = find_named(analysis, names);
    else
        exit_code = find_obvious(analysis);
    if (exit_code != EXIT_OK)
        return exit_code;

    for (size_t i = 0; i < analysis->kind->column_count; i++) {
        if (table_select_index(&analysis->table, analysis->columns[i]) < 0)
            return analysis_fail_table(analysis, EXIT_FAILED);
    }
    return EXIT_OK;
}
