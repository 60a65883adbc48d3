/* The cells of every CSV that we write, in either style, with users' text kept as text in a spreadsheet. */
#pragma once

#include <stdbool.h>
#include <stdio.h>

/* Between the markers of one row of samples, and between their times in this column of an exact file. */
#define CSV_MARKER_JOINT " | "
#define CSV_MARKER_TIMES "marker_elapsed_s"

struct csv_cells {
    FILE *file;
    bool decimal_comma; /* and semicolons between the cells */
    bool row_has_cells;
};

/* Whether the character at that place of a marker's text starts a word of bars, which could pass for a joint,
 * or apostrophes before a formula, which could pass for its guard. Such a run is written with one more. */
bool csv_marker_needs_doubling(const char *text, const char *at);

/* Starts a file. */
struct csv_cells csv_begin(FILE *file, bool decimal_comma);
char csv_separator(const struct csv_cells *cells);

/* NULL and NaN leave the cell empty. A number has up to 15 significant digits. */
void csv_add_text(struct csv_cells *cells, const char *text);
void csv_add_number(struct csv_cells *cells, double value);
void csv_end_row(struct csv_cells *cells);

/* For a writer that makes its own cells: a text for the inside of quotes, and the style of printed numbers.
 */
void csv_write_escaped(const struct csv_cells *cells, const char *text);
void csv_style_numbers(const struct csv_cells *cells, char *text, const char *end);
