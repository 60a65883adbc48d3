#include "daemon/drivers/text/naming.h"

#include <string.h>

#include "base/text.h"

static void copy_span(char out[COLUMN_NAME_SIZE], struct line_span span)
{
    text_clean(out, COLUMN_NAME_SIZE, span.size > 0 ? span.text : "", span.size);
}

bool names_from_setting(const char *text, struct name_list *list)
{
    const char *separators = strchr(text, ',') ? "," : " ";

    list->count = 0;
    text += strspn(text, " ");
    while (*text) {
        size_t length = strcspn(text, separators);
        if (length == 0 || list->count == NUMBER_LINE_MAX_VALUES)
            return false;
        copy_span(list->names[list->count++], (struct line_span){text, length});

        text += length;
        if (*text == ',')
            text++;
        text += strspn(text, " ");
    }
    return true;
}

static enum column_role role_of(const char *name)
{
    return column_named(name, "", 0).role;
}

static bool lists_meaning_of(const struct name_list *list, const char *label)
{
    enum column_role role = role_of(label);
    for (size_t i = 0; i < list->count && role != COLUMN_NUMBER; i++) {
        if (role_of(list->names[i]) == role)
            return true;
    }
    return false;
}

static size_t count_meanings(const struct name_list *list)
{
    size_t count = 0;
    for (size_t i = 0; i < list->count; i++) {
        if (role_of(list->names[i]) != COLUMN_NUMBER)
            count++;
    }
    return count;
}

static bool has_separators(const char *text, size_t size)
{
    for (const char *separator = ",;|\t"; *separator; separator++) {
        if (memchr(text, *separator, size))
            return true;
    }
    return false;
}

bool names_consider_header(struct name_list *header, const char *text, size_t size)
{
    struct number_line line;
    if (!number_line_read_names(text, size, &line))
        return false;

    struct name_list list = {.count = line.count};
    for (size_t i = 0; i < line.count; i++)
        copy_span(list.names[i], line.values[i].label);

    /* Between mere spaces, words such as "Pulse sensor ready" are a banner unless each has a meaning. */
    size_t meanings = count_meanings(&list);
    if (!has_separators(text, size) && meanings < list.count)
        return false;
    bool is_likely = 2 * meanings > list.count || meanings >= count_meanings(header);
    if (!is_likely || memcmp(&list, header, sizeof list) == 0)
        return false;

    *header = list;
    return meanings > 0;
}

void names_make_columns(const struct number_line *example, const struct name_list *list,
                        struct column columns[NUMBER_LINE_MAX_VALUES])
{
    for (size_t i = 0; i < example->count; i++) {
        const struct line_value *value = &example->values[i];
        char label[COLUMN_NAME_SIZE], unit[COLUMN_NAME_SIZE];
        copy_span(label, value->label);
        copy_span(unit, value->unit);

        bool takes_listed = list->count == example->count && !lists_meaning_of(list, label);
        columns[i] = column_named(takes_listed ? list->names[i] : label, unit, i);
        if (value->kind == LINE_VALUE_WORD && columns[i].role == COLUMN_NUMBER)
            columns[i].role = COLUMN_TEXT;
    }
}
