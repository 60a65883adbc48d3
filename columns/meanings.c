#include "columns/meanings.h"

#include <stdio.h>
#include <string.h>

#include "base/choices.h"
#include "base/text.h"
#include "columns/names.h"

enum { WORD_LIST_SIZE = 192 };

const char *const meaning_words[] = {
    [COLUMN_NUMBER] = "number",
    [COLUMN_TIME] = "time",
    [COLUMN_TEXT] = "text",
    [COLUMN_MARKER] = "marker",
    [COLUMN_IGNORED] = "ignore",
    [COLUMN_PLETH] = "pleth",
    [COLUMN_RED] = "red",
    [COLUMN_INFRARED] = "infrared",
    [COLUMN_PERFUSION] = "perfusion",
    [COLUMN_SPO2] = "spo2",
    [COLUMN_PULSE] = "pulse",
    [COLUMN_PERFUSION_INDEX] = "perfusion-index",
    [COLUMN_INTENSITY] = "intensity",
    [COLUMN_O2HB] = "o2hb",
    [COLUMN_HHB] = "hhb",
    [COLUMN_THB] = "thb",
    NULL,
};

/* Beside its own word, a meaning has every name by which a column would be recognised, such as "PPG". */
static bool give_meaning(struct column *column, const char *word, struct problem *problem)
{
    int role = choice_index(meaning_words, word);
    if (role < 0 && name_role(word, "") != COLUMN_NUMBER)
        role = (int)name_role(word, "");
    if (role < 0) {
        char words[WORD_LIST_SIZE] = "";
        choice_append_all(words, sizeof words, meaning_words);
        return problem_invalid(problem, "meaning", "'%s' is not a meaning; --meaning takes %s", word, words);
    }

    column->role = (enum column_role)role;
    column->is_by_hand = true;
    return true;
}

/* From MEANING, MEANING:UNIT or :UNIT. */
static bool apply_entry(struct column *column, const char *text, size_t length, struct problem *problem)
{
    char word[COLUMN_NAME_SIZE];
    const char *colon = memchr(text, ':', length);
    size_t word_length = colon ? (size_t)(colon - text) : length;
    text_clean(word, sizeof word, text, word_length);
    if (!colon)
        return give_meaning(column, word, problem);

    text_clean(column->unit, sizeof column->unit, colon + 1, length - word_length - 1);
    return !word[0] || give_meaning(column, word, problem);
}

bool meanings_apply(const char *list, struct column *columns, size_t count, struct problem *problem)
{
    while (*list) {
        const char *equals = strchr(list, '=');
        if (!equals)
            return problem_invalid(problem, "meaning",
                                   "--meaning takes entries like CH1=pleth or 3=number:mmHg, with commas");

        char name[2 * COLUMN_NAME_SIZE];
        snprintf(name, sizeof name, "%.*s", (int)(equals - list), list);
        int column = columns_find(columns, count, name, problem);
        size_t length = strcspn(equals + 1, ",");
        if (column == NO_COLUMN || !apply_entry(&columns[column], equals + 1, length, problem))
            return false;

        list = equals + 1 + length;
        if (*list == ',')
            list++;
    }
    return true;
}
