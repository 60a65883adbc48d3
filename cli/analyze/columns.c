#include "cli/analyze/columns.h"

#include <string.h>

static int ask_for_columns(const struct analysis *analysis, const char *problem)
{
    char names[TABLE_MESSAGE_SIZE] = "none";
    size_t length = 0;
    for (size_t i = 0; i < analysis->table.column_count && length < sizeof names; i++)
        if (table_holds_numbers(&analysis->table.columns[i]))
            length += (size_t)snprintf(names + length, sizeof names - length, "%s\"%s\"", length ? ", " : "",
                                       analysis->table.columns[i].name);
    return command_fail(EXIT_USAGE, "%s: %s; give --column %s. Its columns of numbers: %s", analysis->path,
                        problem, analysis->kind->columns, names);
}

static int find_named(struct analysis *analysis, const char *names)
{
    size_t wanted = analysis->kind->column_count;
    for (size_t i = 0; i < wanted; i++) {
        /* The last name takes all that is left, so it may hold a comma. */
        size_t length = i + 1 < wanted ? strcspn(names, ",") : strlen(names);
        if (length == 0)
            return ask_for_columns(analysis, "a column's name is missing");
        char name[2 * TABLE_NAME_SIZE];
        snprintf(name, sizeof name, "%.*s", (int)length, names);
        int column = table_find(&analysis->table, name);
        if (column < 0)
            return command_fail(EXIT_USAGE, "%s: %s", analysis->path, analysis->table.problem.message);
        if (i > 0 && analysis->columns[i - 1] == (size_t)column)
            return ask_for_columns(analysis, "the same column is named twice");
        analysis->columns[i] = (size_t)column;
        names += length + (names[length] == ',');
    }
    return EXIT_OK;
}

/* The one column with the role, or -1 for none and for several. TABLE_ROLE_NUMBER matches all measurements.
 */
static int only_column(const struct table *table, enum table_role role)
{
    int found = -1;
    for (size_t i = 0; i < table->column_count; i++) {
        if (role == TABLE_ROLE_NUMBER ? !table_holds_numbers(&table->columns[i])
                                      : table->columns[i].role != role)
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
    size_t found = 0;
    for (size_t i = 0; i < analysis->table.column_count; i++) {
        if (table_holds_numbers(&analysis->table.columns[i]) && found++ < analysis->kind->column_count)
            analysis->columns[found - 1] = i;
    }
    return found == analysis->kind->column_count;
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
        if (column < 0 || (i > 0 && analysis->columns[i - 1] == (size_t)column))
            return ask_for_columns(analysis, "cannot tell which column to analyze");
        analysis->columns[i] = (size_t)column;
    }
    return EXIT_OK;
}

int columns_select(struct analysis *analysis)
{
    const char *names = option_text(analysis->invocation, "column");
    int exit_code = names ? find_named(analysis, names) : find_obvious(analysis);
    for (size_t i = 0; exit_code == EXIT_OK && i < analysis->kind->column_count; i++)
        if (table_select_index(&analysis->table, analysis->columns[i]) < 0)
            exit_code = command_fail(EXIT_FAILED, "%s: %s", analysis->path, analysis->table.problem.message);
    return exit_code;
}
