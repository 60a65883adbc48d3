/* Tables for people, on stdout, with each column as wide as its widest cell. */
#pragma once

#include <cjson/cJSON.h>
#include <stddef.h>

/* Cells are added row by row. */
struct text_table {
    size_t columns, count;
    char **cells;
};

/* `headings` are separated by tabs: "NAME\tDRIVER\tLINK". */
void text_table_init(struct text_table *table, const char *headings);
/* Prints it and frees it. */
void text_table_print(struct text_table *table);

/* Each of these adds one cell. */

void text_table_add(struct text_table *table, const char *format, ...) __attribute__((format(printf, 2, 3)));
/* Any value: a list as "a, b", an object as "a=1 b=2", null or NULL as "-". */
void text_table_add_json(struct text_table *table, const cJSON *value);
/* An object's member, likewise. */
void text_table_add_member(struct text_table *table, const cJSON *object, const char *key);
/* A member that is text. Where it is missing or null, the cell stays empty. */
void text_table_add_text(struct text_table *table, const cJSON *object, const char *key);
/* A member in seconds since 1970, as local time. */
void text_table_add_time(struct text_table *table, const cJSON *object, const char *key);
/* The `name` of each object in a list. */
void text_table_add_names(struct text_table *table, const cJSON *list);

/* An object's members as "key  value" lines. */
void print_fields(const cJSON *object);
/* A list of objects as a table, with one key for each heading. */
void print_rows(const cJSON *list, const char *headings, const char *const *keys);
