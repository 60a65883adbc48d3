#include "cli/output.h"

#include <math.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "base/buffer.h"
#include "base/json.h"
#include "base/memory.h"
#include "base/utf8.h"

/* The code of a character that a terminal would act on, or that reorders the text around it; else 0. */
static unsigned harmful_code(const char *text, size_t length)
{
    unsigned code = utf8_code_point(text, length);
    bool control = code < 0x20 || (code >= 0x7f && code < 0xa0);
    bool reorders = (code >= 0x2028 && code <= 0x202e) || (code >= 0x2066 && code <= 0x2069);
    return control || reorders ? code : 0;
}

static void write_harmless(FILE *out, const char *text, bool as_json)
{
    for (const char *end = text + strlen(text); text < end;) {
        size_t length = utf8_length(text, (size_t)(end - text));
        unsigned code = length > 0 ? harmful_code(text, length) : 0xfffd;
        if (code == 0)
            fwrite(text, 1, length, out);
        else if (as_json)
            fprintf(out, "\\u%04x", code);
        else
            fputc(code == '\n' || code == '\t' ? ' ' : '?', out);
        text += length > 0 ? length : 1;
    }
}

void print_text(FILE *out, const char *text)
{
    write_harmless(out, text, false);
}

void print_json(const cJSON *json)
{
    char *text = cJSON_PrintUnformatted(json);
    write_harmless(stdout, text ? text : "null", true);
    putchar('\n');
    fflush(stdout);
    free(text);
}

const char *format_time(double epoch_s, char text[TIME_TEXT_SIZE])
{
    struct tm local;
    if (!(fabs(epoch_s) < 1e12) || !localtime_r(&(time_t){(time_t)floor(epoch_s)}, &local))
        snprintf(text, TIME_TEXT_SIZE, "-");
    else
        strftime(text, TIME_TEXT_SIZE, "%Y-%m-%d %H:%M:%S", &local);
    return text;
}

static void add_value(struct buffer *text, const cJSON *value, bool nested)
{
    if (cJSON_IsString(value)) {
        buffer_add_text(text, value->valuestring);
    } else if (cJSON_IsNumber(value)) {
        buffer_printf(text, "%.15g", value->valuedouble);
    } else if (cJSON_IsBool(value)) {
        buffer_add_text(text, cJSON_IsTrue(value) ? "true" : "false");
    } else if (!value || !value->child) {
        buffer_add_text(text, "-");
    } else {
        buffer_add_text(text, nested ? "(" : "");
        for (const cJSON *item = value->child; item; item = item->next) {
            if (cJSON_IsObject(value))
                buffer_printf(text, "%s=", item->string);
            add_value(text, item, true);
            buffer_add_text(text, !item->next ? "" : cJSON_IsObject(value) ? " " : ", ");
        }
        buffer_add_text(text, nested ? ")" : "");
    }
}

void text_table_add(struct text_table *table, const char *format, ...)
{
    char *cell;
    va_list args;
    va_start(args, format);
    int length = vasprintf(&cell, format, args);
    va_end(args);
    table->cells = allocated(realloc(table->cells, (table->count + 1) * sizeof *table->cells));
    table->cells[table->count++] = allocated(length < 0 ? NULL : cell);
}

void text_table_add_json(struct text_table *table, const cJSON *value)
{
    struct buffer text = {0};
    add_value(&text, value, false);
    text_table_add(table, "%s", text.data);
    buffer_free(&text);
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
    do {
        int length = (int)strcspn(headings, "\t");
        text_table_add(table, "%.*s", length, headings);
        headings += length;
    } while (*headings++);
    table->columns = table->count;
}

void text_table_print(struct text_table *table)
{
    size_t *widths = allocated(calloc(table->columns, sizeof *widths));
    for (size_t i = 0; i < table->count; i++) {
        size_t width = utf8_count(table->cells[i]);
        if (width > widths[i % table->columns])
            widths[i % table->columns] = width;
    }
    for (size_t i = 0; i < table->count; i++) {
        print_text(stdout, table->cells[i]);
        if ((i + 1) % table->columns == 0)
            putchar('\n');
        else
            printf("%*s", (int)(widths[i % table->columns] - utf8_count(table->cells[i]) + 2), "");
        free(table->cells[i]);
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
            text_table_add_json(&table, json_member(row, keys[column]));
    }
    text_table_print(&table);
}
