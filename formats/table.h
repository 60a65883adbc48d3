/* The reader of tables, beneath formats/recording.h: delimited text as people really save
 * it, and the makers' dialects. It streams, from a pipe too, in about 2 MB whatever the size.
 *
 *     struct table table;
 *     struct table_row row;
 *     int status = table_open(&table, path, &options);
 *     if (status == 0)
 *         status = table_select_index(&table, 1);
 *     while (status >= 0 && (status = table_read(&table, &row)) > 0)
 *         use(row.t, row.values, row.marker);
 *     if (status < 0)
 *         fprintf(stderr, "%s: %s\n", path, table.problem.message);
 *     table_close(&table);
 *
 * The first ten seconds, or 64 rows, settle the rate. Beyond them, a row's time depends on later rows only
 * where they share it. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

#include "columns/column.h"
#include "formats/start.h"

enum {
    TABLE_MAX_COLUMNS = 1024,
    TABLE_MARKER_SIZE = 1024,
    TABLE_ROW_MARKERS_SIZE = 1 << 18, /* for all that our own CSV has joined in one row */
};

/* From a row in nearly three hours, which is a choice, to the shortest step that the grid has. */
#define TABLE_LOWEST_RATE_HZ 1e-4
#define TABLE_HIGHEST_RATE_HZ 5e5

/* How far a marker of our own exports may lie from the samples. It is a choice: a year. */
#define TABLE_FURTHEST_MARKER_S 3.2e7

/* What the caller expects, which settles whether a bare "time" of 0, 4, 8 is in ms or in s. */
enum table_pace { TABLE_PACE_UNKNOWN, TABLE_PACE_WAVE, TABLE_PACE_FLOW, TABLE_PACE_TREND };
enum table_date_order { TABLE_DATES_UNKNOWN, TABLE_DATES_DAY_FIRST, TABLE_DATES_MONTH_FIRST };

/* All zero means: find everything out from the file. Strings are borrowed. */
struct table_options {
    double rate_hz; /* rows are this far apart, whatever their times say */
    const char *time_column;
    double time_unit_s;
    enum table_date_order date_order;
    const char *encoding;
    char separator;
    char decimal_mark;
    long header_line; /* from 1; -1 for a table without column names */
    bool bad_cells_are_empty;
    const char *meanings; /* as meanings_apply() takes them */
    enum table_pace pace;
};

/* The flags of every program that reads tables, as initialisers: name, placeholder, help. */
/* clang-format off */
#define TABLE_FLAGS                                                                                 \
    {"meaning", "NAME=WHAT[:UNIT],...", "what columns hold: pleth, red, infrared, spo2, pulse, perfusion, ignore..."}, \
    {"rate", "HZ", "rows are evenly spaced at this rate; without it, time comes from the file"},    \
    {"time-column", "NAME", "the column that tells the time"},                                      \
    {"time-unit", "UNIT", "of that column: s, ms, us, ns, min, h, d, or ticks like 32768Hz"},       \
    {"date-order", "ORDER", "dmy or mdy, for dates like 01/02/2024"},                               \
    {"encoding", "NAME", "such as cp1251, for text that is not Unicode or Windows-1252"},           \
    {"separator", "NAME", "comma, semicolon, tab, space, bar or none"},                             \
    {"decimal", "MARK", "point or comma"},                                                          \
    {"header-line", "N", "the line with the columns' names, or none"},                              \
    {"bad-cells", "WHAT", "fail (the default), or empty to read text among numbers as no value"}
/* clang-format on */

struct table_flag {
    const char *name, *placeholder, *help;
};

/* `name` has no leading dashes. Returns NULL, or a constant sentence that says what is wrong. */
const char *table_option_set(struct table_options *options, const char *name, const char *value);
bool table_option_exists(const char *name);

struct table {
    const char *dialect; /* the maker whose layout it has, or NULL */
    size_t column_count;
    struct column *columns;
    double rate_hz;          /* nominal; 0 with a single row */
    bool is_reversed;        /* the file has the latest row first, and is read from its end */
    bool even;               /* the first rows keep to that rate, gaps aside */
    struct told_start start; /* of the first row; a later midnight may settle the order of its date */
    struct problem problem;  /* after a failure: the line, the cause, the option that settles it */
    struct notes notes;
    struct table_reader *reader;
};

/* Valid until the next read. */
struct table_row {
    double t; /* seconds from the first row, rising */
    /* The selected columns, in the order selected, with NaN for no value. NULL for a marker at a time of its
     * own, which may lie before its row. */
    double *values;
    const char *marker; /* or NULL */
    bool after_gap;     /* rows are missing before this one, or a LabChart block starts */
    long line;
};

/* Those that can fail return a negative errno and fill `problem`. Close the table even if opening failed. */
int table_open(struct table *table, const char *path, const struct table_options *options);
void table_close(struct table *table);

/* By name, ignoring case, spacing, punctuation and a unit, or by number from 1. Returns the index. */
int table_find(struct table *table, const char *name);
/* The first column with that role, or -1. */
int table_find_role(const struct table *table, enum column_role role);
/* Adds a column to those that rows give, and returns its place in `values`. */
int table_select_index(struct table *table, size_t column);
/* Before the first read: up to `most` of a column's first values, with NaN for any cell that is no number.
 * Returns how many there are. */
size_t table_peek(struct table *table, size_t column, double *values, size_t most);
/* Returns 1 for a row and 0 at the end. */
int table_read(struct table *table, struct table_row *row);
/* Goes back to the first row of a file that is no pipe. The columns move, but keep their roles and selection.
 */
int table_rewind(struct table *table);
/* The share of the file that has been read, 0 to 1. */
double table_progress(const struct table *table);
