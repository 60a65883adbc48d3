/* The one reader of tables, for import, analysis and replay: delimited text as people really save
 * it, and LabChart's text export. It streams, from a pipe too, in about 2 MB whatever the size.
 *
 *     struct table table;
 *     struct table_row row;
 *     int status = table_open(&table, path, &options);
 *     if (status == 0)
 *         status = table_select(&table, "pleth");
 *     while (status >= 0 && (status = table_read(&table, &row)) > 0)
 *         use(row.t, row.values[0]);
 *     if (status < 0)
 *         fprintf(stderr, "%s: %s\n", path, table.problem.message);
 *     table_close(&table);
 *
 * The first ten seconds, or 64 rows, settle the rate. Beyond them, no row's time depends on a later row. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

#include "base/problem.h"

enum {
    TABLE_MAX_COLUMNS = 1024,
    TABLE_NAME_SIZE = 96,
    TABLE_MARKER_SIZE = 1024,
    TABLE_MESSAGE_SIZE = 640,
    TABLE_MAX_NOTES = 8,
};

/* What the caller expects, which settles whether a bare "time" of 0, 4, 8 is in ms or in s. */
enum table_pace { TABLE_PACE_UNKNOWN, TABLE_PACE_WAVE, TABLE_PACE_TREND };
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
    enum table_pace pace;
};

/* The flags of every program that reads tables, as initialisers: name, placeholder, help. */
/* clang-format off */
#define TABLE_FLAGS                                                                                 \
    {"rate", "HZ", "rows are evenly spaced at this rate; without it, time comes from the file"},    \
    {"time-column", "NAME", "the column that tells the time"},                                      \
    {"time-unit", "UNIT", "of that column: s, ms, us, ns, min, h or d"},                            \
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

/* What a column holds, as far as its name and its cells tell. */
enum table_role {
    TABLE_ROLE_NUMBER,
    TABLE_ROLE_TIME,
    TABLE_ROLE_TEXT,   /* or nothing at all */
    TABLE_ROLE_MARKER, /* comments, given as each row's `marker` */
    TABLE_ROLE_PLETH,
    TABLE_ROLE_RED,
    TABLE_ROLE_INFRARED,
    TABLE_ROLE_PERFUSION,
    TABLE_ROLE_SPO2,  /* 0 reads as no value */
    TABLE_ROLE_PULSE, /* likewise */
};

struct table_column {
    char name[TABLE_NAME_SIZE]; /* UTF-8, as written; "column 3" where there is none */
    char unit[TABLE_NAME_SIZE]; /* from brackets, a row of units, or the cells; else empty */
    enum table_role role;
};

enum table_start {
    TABLE_START_UNKNOWN,
    TABLE_START_TIME_OF_DAY, /* start_us counts from a midnight */
    TABLE_START_AMBIGUOUS,   /* a date like 01/02/2024, which --date-order settles */
    TABLE_START_LOCAL,       /* start_us counts from 1970 on a wall clock of unknown zone */
    TABLE_START_UTC,
};

struct table {
    size_t column_count;
    struct table_column *columns;
    double rate_hz;  /* nominal; 0 with a single row */
    bool even;       /* the first rows keep to that rate, gaps aside */
    long first_line; /* of data */
    enum table_start start;
    int64_t start_us;       /* of the first row */
    double origin_s;        /* the first row's time as the file gives it, where that is a number; else 0 */
    struct problem problem; /* after a failure: the line, the cause, the option that settles it */
    size_t note_count;      /* what was assumed or passed over, for the user to see at the end */
    char notes[TABLE_MAX_NOTES][TABLE_MESSAGE_SIZE];
    struct table_reader *reader;
};

/* Valid until the next read. */
struct table_row {
    double t;             /* seconds from the first row, rising */
    const double *values; /* the selected columns, in the order selected; NaN for no value */
    const char *marker;   /* or NULL */
    bool after_gap;       /* rows are missing before this one, or a LabChart block starts */
    long line;
};

/* Those that can fail return a negative errno and fill `problem`. Close the table even if opening failed. */
int table_open(struct table *table, const char *path, const struct table_options *options);
void table_close(struct table *table);

/* By name, ignoring case, spacing, punctuation and a unit, or by number from 1. Returns the index. */
int table_find(struct table *table, const char *name);
/* The first column with that role, or -1. */
int table_find_role(const struct table *table, enum table_role role);
/* Whether it holds measurements, and not the time or text. */
bool table_holds_numbers(const struct table_column *column);
/* Add a column to those that rows give, and return its place in `values`. */
int table_select(struct table *table, const char *name);
int table_select_index(struct table *table, size_t column);
/* Returns 1 for a row and 0 at the end. */
int table_read(struct table *table, struct table_row *row);
/* The share of the file that has been read, 0 to 1. */
double table_progress(const struct table *table);
