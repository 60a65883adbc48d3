/* The table reader's state, and the steps that open a table, in their order. Private to formats/. */
#pragma once

#include "formats/dialects/dialect.h"
#include "formats/dialects/serial_log.h"
#include "formats/recording/scratch.h"
#include "formats/table/cell.h"
#include "formats/table/grid.h"
#include "formats/table/time_column.h"
#include "formats/table/told.h"

/* A choice: the data must start within so many rows. */
enum { READER_LAYOUT_ROWS = 600 };

/* A choice: so many rows show the step of a time column, and its first date. */
enum { READER_FIRST_TIMES = 16 };

/* What the first rows showed of a column. */
struct column_survey {
    size_t numbers, clocks, dates, texts;
    size_t midnights;    /* clocks that show a date at 00:00:00 */
    size_t rises, falls; /* from one number to the next */
    size_t restarts;     /* falls to near the first number, or below it */
    double first, last;
    double risen; /* by all rises together */
    bool has_fractions;
    char decimal_mark; /* 0 while unknown */
    char typed_unit[CELL_UNIT_SIZE];
    int64_t first_clock_us, last_clock_us;
    size_t ticks;      /* from one clock time to another */
    bool role_is_told; /* by the dialect */

    /* Its first text, and after how many texts that comes again. Misfits are those that break this turn. */
    struct shown_cell first_text;
    size_t turn, misfits;

    /* Of the plain numbers after the first row. */
    size_t plain_numbers;
    double largest_step;
    size_t fewest_decimals, most_decimals;

    /* Its unit in the first rows and in the current one, and what converts the latter. */
    char written_unit[CELL_SHOWN_SIZE], present_unit[CELL_SHOWN_SIZE];
    double factor;   /* NaN where nothing does */
    long unit_line;  /* where it last changed */
    int unit_column; /* or NO_COLUMN */
    bool is_converted;
    bool has_text_with_number; /* such as "DATA: 110000" */
};

/* In a copy with the rows in reverse, line `first` was the file's line `last`. Both are 0 in any other. */
struct reversed_lines {
    long first, last;
};

struct labchart {
    size_t first_channel;          /* its column, after those of the time */
    double interval_s, start_days; /* of the latest block; 0 where it does not say */
    double first_start_days;
    double grid_interval_s; /* of the block whose rows were placed last */
    double block_offset_s;
    long rows_in_block;
    long block_line; /* where the latest block's header begins */
};

/* What the first row says that its value is. */
struct apple_health {
    size_t type_column;
    int unit_column; /* or NO_COLUMN */
    char type[COLUMN_NAME_SIZE], unit[COLUMN_NAME_SIZE];
};

/* The markers of the current row of our own CSV. */
struct own_markers {
    int elapsed_column;
    int times_column; /* NO_COLUMN unless the file is exact */
    double row_elapsed_s;
    char *next_text; /* in the reader's `marker`; NULL after the last */
    const char *next_time;
    char times[TABLE_ROW_MARKERS_SIZE];
};

struct table_reader {
    struct table_options options;
    struct table_options given; /* before the file has added to them */
    struct reversed_lines reversed;
    const char *note_formats[NOTES_MAX];
    struct source_place header, data; /* header.line is 0 without one */
    struct column columns[TABLE_MAX_COLUMNS];
    struct column_survey surveys[TABLE_MAX_COLUMNS];
    int marker_column;             /* or NO_COLUMN */
    size_t full_width;             /* cells in a usual row of data */
    const struct dialect *dialect; /* with nothing set for a plain table */
    struct labchart labchart;
    struct serial_log serial_log;
    struct own_markers own_markers;
    struct apple_health apple_health;
    struct told told;
    struct clock_parts clock_parts;
    struct time_column time;
    struct time_column clock; /* that which tells the start, while the order of its dates is open */
    struct grid grid;
    bool converts_units;

    size_t selected_count, selected[TABLE_MAX_COLUMNS];
    double values[TABLE_MAX_COLUMNS];
    char marker[TABLE_ROW_MARKERS_SIZE];
    long rows;
    struct table_row last_row; /* kept only for a dialect that gives markers after it */
    bool block_starts;         /* a dialect's header was read, and none of its rows yet */
    bool has_looked_ahead;     /* from the current row, whose time is then only in `time_cell` */
    struct shown_cell time_cell;
    double last_elapsed; /* the time that was written in the row before */
    long restart_line;   /* the first at which a board says that it starts again; or 0 */
    /* Where rows are counted, those without values are samples too, unless the file ends with them. */
    long empty_rows;
    bool row_waits;      /* the current row is taken once they have been given */
    struct cell comment; /* that trailed it */
    long blank_line;     /* the first in a table of one column */
    /* Rows with numbers that are no data: totals if the file ends with them, else a fault. */
    long odd_rows, odd_line;
    struct shown_cell odd_cell;

    double probe[GRID_PROBE_ROWS]; /* the first rows' times */
    struct source source;
};

/* separator.c: sets the source's separator, and returns where the table starts. */
struct source_place separator_choose(struct table_reader *reader);
/* layout.c: with that separator, finds the column names and where the data starts. */
int layout_find(struct table *table, struct source_place start);
/* survey.c: finds what each column holds. */
int survey_columns(struct table *table);
/* Whether its numbers rise in most rows, and fall only as a board's time does when it starts again. */
bool survey_rises_like_clock(const struct column_survey *survey);
/* As table_peek(), but it leaves the source wherever the values end. */
size_t survey_first_values(struct table *table, size_t column, double *values, size_t most);
/* cut_lines.c: leaves out a first row that lacks its beginning, and learns how the first rows are written. */
void cut_lines_survey(struct table *table);
/* Whether the file ends within a number of the current row, which is not the first. */
bool cut_lines_ends_in_number(const struct table_reader *reader);
/* newest_first.c: whether the times fall from row to row. If so, the other writes the table with its rows in
 * their right order. */
bool newest_first_detect(struct table *table);
int newest_first_reverse(struct table *table, struct scratch *copy, struct reversed_lines *lines);
/* timing.c: finds a clock whose numbers stand in several columns, and gives those their roles. */
void timing_find_clock_parts(struct table *table);
/* The column that the user has named, or that tells the time best; or NO_COLUMN. */
int timing_likely_column(const struct table *table);
/* Finds the time column and the rate, and has its unit and the start found. */
int timing_find(struct table *table);

struct time_column timing_describe_column(const struct table *table, int column);
/* Reads the first times into the reader's probe, up to the first that runs backwards, and returns their
 * number. A fault ends it too. After two times, which give a step, it is left to be met in its turn. */
int timing_read_probe(struct table_reader *reader, struct time_column *time, int most);

/* time_unit.c: gives the time column its unit, or asks for it. */
int time_unit_settle(struct table *table);
/* The unit in which a step gives the header's rate, or 0. */
double time_unit_by_header_s(const struct told *told, double step);

/* dating.c: finds the start, with the time column as it is after its first rows. */
void dating_find_start(struct table *table, const struct time_column *first);
/* Whether a column of clock times counts from the start of the recording. */
bool dating_is_elapsed(const struct table *table, size_t column);
/* For each row, while the start is ambiguous; and after the last. */
void dating_follow(struct table *table);
void dating_finish(struct table *table);

/* row_units.c: finds the columns that hold others' units, and notes each column's first unit. */
void row_units_find(struct table *table);
/* From the current line on, the column is in this unit. */
void row_units_change(struct table *table, size_t index, const char *unit);
/* The current line has no numbers, and may repeat the names or the units. */
int row_units_read_header(struct table *table);
int row_units_convert(struct table *table, size_t index, double *value);

/* placing.c: whether a row's time comes from its count, and not from what is written in it. */
bool placing_counts_rows(const struct table_reader *reader);
/* It may read on, after which the current row's cells are gone. */
int placing_place_row(struct table *table, struct table_row *row);

/* rows.c: fails if the current row has more cells than the table has columns. */
int rows_check_width(struct table *table);
/* For a line after the first row that is no row itself. */
void rows_watch_for_restart(struct table_reader *reader);

/* table.c, for the dialects. Neither the name nor the cells overrule a role that is told. */
void reader_tell_role(struct table_reader *reader, size_t column, enum column_role role);
/* By its whole name, in any case and spacing; or NO_COLUMN. A channel may have the name of a later column. */
int reader_find_last_column(const struct table *table, const char *name);
/* In front of the columns so far. There must be room. */
void reader_insert_time_columns(struct table *table, size_t count);

static inline bool reader_is_at_block_header(const struct table_reader *reader)
{
    return reader->dialect->is_block_header && reader->dialect->is_block_header(&reader->source);
}

/* Whether the file ends in the middle of the current row. */
static inline bool reader_row_is_cut_short(const struct table_reader *reader)
{
    return reader->source.line_is_open && reader->source.cell_count < reader->full_width;
}
