/* What perfusionctl prints: tables for people and JSON for scripts. Control characters in users' text never
 * reach the terminal. */
#pragma once

#include <cjson/cJSON.h>
#include <stdio.h>

void print_text(FILE *out, const char *text);
/* One line on stdout, flushed. */
void print_json(const cJSON *json);
/* An object's members as "key  value" lines. */
void print_fields(const cJSON *object);

enum { TIME_TEXT_SIZE = 32 };
/* Local time, "2026-03-01 14:05:09"; "-" for NaN. Returns `text`. */
const char *format_time(double epoch_s, char text[TIME_TEXT_SIZE]);

/* Cells are added row by row. */
struct text_table {
    size_t columns, count;
    char **cells;
};

/* `headings` are separated by tabs: "NAME\tDRIVER\tLINK". */
void text_table_init(struct text_table *table, const char *headings);
void text_table_add(struct text_table *table, const char *format, ...) __attribute__((format(printf, 2, 3)));
/* Any value: a list as "a, b", an object as "a=1 b=2", null or NULL as "-". */
void text_table_add_json(struct text_table *table, const cJSON *value);
/* The `name` of each object in a list. */
void text_table_add_names(struct text_table *table, const cJSON *list);
/* Prints it on stdout and frees it. */
void text_table_print(struct text_table *table);

/* A list of objects as a table, with one key for each heading. */
void print_rows(const cJSON *list, const char *headings, const char *const *keys);
