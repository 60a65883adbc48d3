/* The table reader's state, and the steps that open a table, in their order. Private to formats/. */
#pragma once

#include "formats/table/cell.h"
#include "formats/table/grid.h"
#include "formats/table/time_column.h"

/* A choice: the data must start within so many rows. */
enum { READER_LAYOUT_ROWS = 600 };

/* What the first rows showed of a column. */
struct column_survey {
    size_t numbers, clocks, dates, texts;
    size_t rises, falls; /* from one number to the next */
    double first, last;
    bool has_fractions;
    char decimal_mark; /* 0 while unknown */
    char typed_unit[CELL_UNIT_SIZE];
};

struct labchart {
    bool found;                    /* the file is LabChart's */
    bool block_starts;             /* a header was read, and none of its rows yet */
    size_t first_channel;          /* its column, after those of the time */
    double interval_s, start_days; /* of the latest block; 0 where it does not say */
    double first_start_days;
    double grid_interval_s; /* of the block whose rows were placed last */
    double block_offset_s;
    long rows_in_block;
};

struct table_reader {
    struct table_options options;
    const char *note_formats[NOTES_MAX];
    struct source_place header, data; /* header.line is 0 without one */
    struct column columns[TABLE_MAX_COLUMNS];
    struct column_survey surveys[TABLE_MAX_COLUMNS];
    int marker_column; /* or NO_COLUMN */
    size_t full_width; /* cells in a usual row of data */
    struct labchart labchart;
    struct time_column time;
    struct grid grid;

    size_t selected_count, selected[TABLE_MAX_COLUMNS];
    double values[TABLE_MAX_COLUMNS];
    char marker[TABLE_MARKER_SIZE];
    long rows;
    long empty_rows; /* rows of bare separators, which stand for a sample where nothing tells the time */
    long blank_line; /* the first in a table of one column */
    /* Rows with numbers that are no data: totals if the file ends with them, else a fault. */
    long odd_rows, odd_line;
    struct shown_cell odd_cell;

    double probe[GRID_PROBE_ROWS]; /* the first rows' times */
    struct source source;
};

/* separator.c: sets the source's separator, and returns where the table starts. */
struct source_place separator_choose(struct table_reader *reader);
/* layout.c: with that separator, finds the column names and where the data starts. */
int layout_find(struct table *table);
/* survey.c: finds what each column holds. */
int survey_columns(struct table *table);
/* As table_peek(), but it leaves the source wherever the values end. */
size_t survey_first_values(struct table *table, size_t column, double *values, size_t most);
/* timing.c: finds the time column, its unit, the rate and the start. */
int timing_find(struct table *table);

/* rows.c: fails if the current row has more cells than the table has columns. */
int rows_check_width(struct table *table);

/* labchart.c. If the file is LabChart's, the first sets `found` and does the work of layout_find(). */
int labchart_find_layout(struct table *table);
bool labchart_is_header(const struct source *source);
int labchart_read_header(struct table *table);
/* The current row's time since the first block began. */
double labchart_row_time(struct table_reader *reader);
/* Removes the comments from the end of the current row, and returns the first. */
struct cell labchart_take_comment(struct source *source);

static inline bool reader_is_at_block_header(const struct table_reader *reader)
{
    return reader->labchart.found && labchart_is_header(&reader->source);
}

/* Whether the file ends in the middle of the current row. */
static inline bool reader_row_is_cut_short(const struct table_reader *reader)
{
    return reader->source.line_is_open && reader->source.cell_count < reader->full_width;
}
