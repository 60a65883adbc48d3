/* A described key: one of a driver's controls, settings or calibration values. The description checks
 * what users send, and lets a client draw a form without knowing the board. */
#pragma once

#include <cjson/cJSON.h>

#include "base/choices.h"
#include "base/problem.h"

enum field_type {
    FIELD_BOOLEAN,
    FIELD_INTEGER,
    FIELD_NUMBER,
    FIELD_CHOICE,
    FIELD_ACTION, /* a button: takes `true` */
    FIELD_CURVE,  /* [[ratio, SpO2], ...] */
    FIELD_TEXT,
};

/* A table of these ends with an empty entry. */
struct field {
    const char *name;
    const char *label; /* for people: "Laser A's power" */
    enum field_type type;
    const char *unit;
    double min, max;
    const char *const *choices; /* ends with NULL */
    const char *fallback;       /* a setting's default, as it would be typed */
    const char *group;          /* a heading under which a client may gather fields */
    bool measurable;            /* a calibration value that "now" takes from the present reading */
    bool calibrates;            /* a control by which the board calibrates itself */
};

const struct field *field_find(const struct field *table, const char *name);
bool field_check(const struct field *field, const cJSON *value, struct problem *problem);
/* The checked value of text as it stands in a flag or a settings file, or NULL. */
cJSON *field_parse(const struct field *field, const char *text, struct problem *problem);
/* A table with texts of its own, for one that was made at run time. */
struct field *field_copy_table(const struct field *table);
/* Frees such a copy, or NULL. */
void field_free_table(struct field *table);
/* Appends the table's descriptions to a JSON array. A NULL table is empty. */
void field_describe_all(const struct field *table, cJSON *array);
/* Appends the table's names to a comma-separated list, for a message. */
void field_list_names(const struct field *table, char *list, size_t size);
