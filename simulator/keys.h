/* What a user can set, with --set or on standard input: tables of keys, which --help lists. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>

#include "base/problem.h"

/* A table ends with an entry that has no name. A key takes a number, or on and off for 1 and 0;
 * alone it means 1. A key without `value` is an action. */
struct sim_key {
    const char *name; /* carries the unit: pulse_bpm */
    const char *help;
    double *value;
    double initial, min, max; /* a switch gives only `.max = 1` */
    void (*changed)(void);    /* optional; called after the user has set the key */
};

/* Makes a table's keys known, and gives them their initial values. */
void keys_add(const struct sim_key *table);
void keys_clear(void);

/* Applies "KEY=VALUE KEY ...": all of it, or on a mistake nothing. */
bool keys_apply(const char *line, struct problem *problem);

/* Prints every known key as `,"name":value`. */
void keys_print_json(FILE *out);
void keys_print_help(const struct sim_key *table, FILE *out);
