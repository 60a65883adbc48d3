/* What the values in a board's lines are called: by their labels, by the setting `columns`, or by a header.
 */
#pragma once

#include "columns/column.h"
#include "protocol/number_line.h"

struct name_list {
    size_t count;
    char names[NUMBER_LINE_MAX_VALUES][COLUMN_NAME_SIZE];
};

/* Names between commas, or else between spaces. False if there are too many, or one is empty. */
bool names_from_setting(const char *text, struct name_list *list);

/* Replaces `header` by this line of words, unless that is less likely to be one. Returns whether it brought
 * other names with a meaning. */
bool names_consider_header(struct name_list *header, const char *text, size_t size);

/* Makes a column of each value. The list is used if it has a name for each. A label whose meaning is in the
 * list stands, so that a list in another order cannot exchange red and infrared. */
void names_make_columns(const struct number_line *example, const struct name_list *list,
                        struct column columns[NUMBER_LINE_MAX_VALUES]);
