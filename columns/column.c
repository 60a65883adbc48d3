#include "columns/column.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/choices.h"
#include "base/number.h"
#include "base/text.h"
#include "columns/names.h"

#define UNNAMED_PREFIX "column "

/* For the names that a refusal lists. */
enum { NAME_LIST_SIZE = 320 };

struct column column_named(const char *name, const char *unit, size_t index)
{
    struct column column = {0};
    text_clean(column.name, sizeof column.name, name, strlen(name));
    text_clean(column.unit, sizeof column.unit, unit, strlen(unit));
    if (!column.unit[0])
        name_split_unit(column.name, column.unit);

    column.role = name_role(column.name, column.unit);
    column_name_if_unnamed(&column, index);
    return column;
}

void column_name_if_unnamed(struct column *column, size_t index)
{
    if (!column->name[0])
        snprintf(column->name, sizeof column->name, UNNAMED_PREFIX "%zu", index + 1);
}

bool column_is_unnamed(const struct column *column)
{
    return text_starts_with(column->name, UNNAMED_PREFIX);
}

bool column_holds_numbers(const struct column *column)
{
    return column->role == COLUMN_NUMBER || column->role > COLUMN_IGNORED;
}

/* From the worst match to the best. */
enum likeness { UNLIKE, SAME_AS_ALIAS, SAME_BUT_FOR_UNIT, SAME_LETTERS, SAME_BUT_FOR_CASE, IDENTICAL };

/* The unit stands in brackets, or else is a last word as in "pleth_mv", sought from byte `from` on. */
static size_t length_without_unit(const char *name, size_t from)
{
    char unit[COLUMN_NAME_SIZE];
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

    char key[COLUMN_NAME_SIZE], wanted_key[COLUMN_NAME_SIZE];
    name_key(key, column);
    name_key(wanted_key, wanted);
    size_t length = strlen(wanted_key);
    if (length == 0 || strncmp(key, wanted_key, length) != 0)
        return UNLIKE;
    if (!key[length])
        return SAME_LETTERS;

    char base[COLUMN_NAME_SIZE];
    snprintf(base, sizeof base, "%.*s", (int)length_without_unit(column, length), column);
    name_key(key, base);
    if (strcmp(key, wanted_key) == 0)
        return SAME_BUT_FOR_UNIT;
    return UNLIKE;
}

static int fail_to_find(const struct column *columns, size_t count, const char *name, struct problem *problem)
{
    char list[NAME_LIST_SIZE] = "";
    size_t reserve = strlen(", ") + sizeof ", ...";
    for (size_t i = 0; i < count; i++) {
        if (strlen(list) + strlen(columns[i].name) + reserve >= sizeof list) {
            choice_append(list, sizeof list, "...");
            break;
        }
        choice_append(list, sizeof list, columns[i].name);
    }
    problem_set(problem, "bad_file", "no column is named '%s'; the columns are: %s", name, list);
    return NO_COLUMN;
}

static int find_by_number(size_t count, const char *text)
{
    double number;
    if (!number_parse(text, &number) || number != floor(number))
        return NO_COLUMN;
    if (number < 1 || number > (double)count)
        return NO_COLUMN;
    return (int)number - 1;
}

int columns_find(const struct column *columns, size_t count, const char *name, struct problem *problem)
{
    char wanted[COLUMN_NAME_SIZE];
    text_clean(wanted, sizeof wanted, name, strlen(name));

    enum likeness best = UNLIKE;
    size_t first_best = 0;
    size_t last_best = 0;
    for (size_t i = 0; i < count; i++) {
        enum likeness likeness = compare_names(columns[i].name, wanted);
        if (likeness == UNLIKE && wanted[0] && strcasecmp(columns[i].alias, wanted) == 0)
            likeness = SAME_AS_ALIAS;
        if (likeness > best) {
            best = likeness;
            first_best = i;
        }
        if (likeness == best)
            last_best = i;
    }

    if (best == UNLIKE) {
        int column = find_by_number(count, wanted);
        if (column == NO_COLUMN)
            return fail_to_find(columns, count, wanted, problem);
        return column;
    }
    if (last_best != first_best) {
        problem_set(problem, "bad_file",
                    "columns %zu and %zu are both named '%s'; give the number in place of the name",
                    first_best + 1, last_best + 1, wanted);
        return NO_COLUMN;
    }
    return (int)first_best;
}

/* The length of the list's first name. It ends at the first comma, unless a column's name has that too. */
static size_t listed_length(const struct column *columns, size_t count, const char *list)
{
    size_t length = strcspn(list, ",");
    for (size_t i = 0; i < count; i++) {
        size_t width = strlen(columns[i].name);
        if (width <= length || strncasecmp(list, columns[i].name, width) != 0)
            continue;
        if (list[width] == ',' || list[width] == '\0')
            length = width;
    }
    return length;
}

int columns_find_listed(const struct column *columns, size_t count, const char **list,
                        struct problem *problem)
{
    char name[2 * COLUMN_NAME_SIZE];
    size_t length = listed_length(columns, count, *list);
    snprintf(name, sizeof name, "%.*s", (int)length, *list);
    *list += length;
    if (**list == ',')
        (*list)++;
    return columns_find(columns, count, name, problem);
}

int columns_find_role(const struct column *columns, size_t count, enum column_role role)
{
    for (size_t i = 0; i < count; i++) {
        if (columns[i].role == role)
            return (int)i;
    }
    return NO_COLUMN;
}
