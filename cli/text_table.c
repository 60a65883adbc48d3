#include "cli/text_table.h"

#include <assert.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/buffer.h"
#include "base/json.h"
#include "base/memory.h"
#include "base/utf8.h"
#include "cli/output.h"

enum { COLUMN_GAP = 2 }; /* spaces */

void text_table_add(struct text_table *table, const char *format, ...)
{
    char *cell;
    va_list args;
    va_start(args, format);
    if (vasprintf(&cell, format, args) < 0)
        cell = NULL;
    va_end(args);

    table->cells = allocated(realloc(table->cells, (table->count + 1) * sizeof *table->cells));
    table->cells[table->count++] = allocated(cell);
}

static void write_value(struct buffer *text, const cJSON *value, bool is_nested);

static void write_items(struct buffer *text, const cJSON *container)
{
    bool is_object = cJSON_IsObject(container);
    const char *separator = is_object ? " " : ", ";

    for (const cJSON *item = container->child; item; item = item->next) {
        if (is_object)
            buffer_printf(text, "%s=", item->string);
        write_value(text, item, true);
        if (item->next)
            buffer_add_text(text, separator);
    }
}

static void write_value(struct buffer *text, const cJSON *value, bool is_nested)
{
    if (cJSON_IsString(value)) {
        buffer_add_text(text, value->valuestring);
    } else if (cJSON_IsNumber(value)) {
        buffer_printf(text, "%.15g", value->valuedouble);
    } else if (cJSON_IsTrue(value)) {
        buffer_add_text(text, "true");
    } else if (cJSON_IsFalse(value)) {
        buffer_add_text(text, "false");
    } else if (!value || !value->child) {
        buffer_add_text(text, "-");
    } else if (is_nested) {
        buffer_add_text(text, "(");
        write_items(text, value);
        buffer_add_text(text, ")");
    } else {
        write_items(text, value);
    }
}

void text_table_add_json(struct text_table *table, const cJSON *value)
{
    struct buffer text = {0};
    write_value(&text, value, false);
    text_table_add(table, "%s", text.data);
    buffer_free(&text);
}

void text_table_add_member(struct text_table *table, const cJSON *object, const char *key)
{
    text_table_add_json(table, json_member(object, key));
}

void text_table_add_text(struct text_table *table, const cJSON *object, const char *key)
{
    text_table_add(table, "%s", json_text(object, key));
}

void text_table_add_time(struct text_table *table, const cJSON *object, const char *key)
{
    char text[TIME_TEXT_SIZE];
    text_table_add(table, "%s", format_time(json_number(object, key), text));
}

void text_table_add_names(struct text_table *table, const cJSON *list)
{
    cJSON *names = cJSON_CreateArray();
    const cJSON *item;
    cJSON_ArrayForEach (item, list)
        cJSON_AddItemToArray(names, cJSON_CreateString(json_text(item, "name")));

    text_table_add_json(table, names);
    cJSON_Delete(names);
}

void text_table_init(struct text_table *table, const char *headings)
{
    *table = (struct text_table){0};
    for (;;) {
        int length = (int)strcspn(headings, "\t");
        text_table_add(table, "%.*s", length, headings);
        if (headings[length] == '\0')
            break;
        headings += length + 1;
    }
    table->columns = table->count;
}

/* In characters. The caller frees them. */
static size_t *column_widths(const struct text_table *table)
{
    size_t *widths = allocated(calloc(table->columns, sizeof *widths));
    for (size_t i = 0; i < table->count; i++) {
        size_t column = i % table->columns;
        size_t width = utf8_count(table->cells[i]);
        if (width > widths[column])
            widths[column] = width;
    }
    return widths;
}

void text_table_print(struct text_table *table)
{
    assert(table->columns > 0);
    assert(table->count % table->columns == 0);

    size_t *widths = column_widths(table);
    for (size_t i = 0; i < table->count; i++) {
        char *cell = table->cells[i];
        size_t column = i % table->columns;
        if (column == table->columns - 1) {
            print_line(stdout, cell);
        } else {
            size_t padding = widths[column] - utf8_count(cell) + COLUMN_GAP;
            print_text(stdout, cell);
            printf("%*s", (int)padding, "");
        }
        free(cell);
    }

    free(widths);
    free(table->cells);
    *table = (struct text_table){0};
}

void print_fields(const cJSON *object)
{
    struct text_table table = {.columns = 2};
    const cJSON *member;
    cJSON_ArrayForEach (member, object) {
        text_table_add(&table, "%s", member->string ? member->string : "");
        text_table_add_json(&table, member);
    }
    text_table_print(&table);
}

void print_rows(const cJSON *list, const char *headings, const char *const *keys)
{
    struct text_table table;
    text_table_init(&table, headings);

    const cJSON *row;
    cJSON_ArrayForEach (row, list) {
        for (size_t column = 0; column < table.columns; column++)
            text_table_add_member(&table, row, keys[column]);
    }
    text_table_print(&table);
}
