/* The cells of every CSV that we write, in either style, with users' text kept as text in a spreadsheet. */
#pragma once

#include <stdbool.h>
#include <stdio.h>

struct csv_cells {
    FILE *file;
    bool decimal_comma; /* and semicolons between the cells */
    bool row_has_cells;
};

/* Starts a file. */
struct csv_cells csv_begin(FILE *file, bool decimal_comma);
char csv_separator(const struct csv_cells *cells);

/* NULL and NaN leave the cell empty. A number has up to 15 significant digits. */
void csv_add_text(struct csv_cells *cells, const char *text);
void csv_add_number(struct csv_cells *cells, double value);
void csv_end_row(struct csv_cells *cells);

/* Whether a spreadsheet may start a cell at that place of a text, as one does that expects the other
 * separator. */
bool csv_may_start_cell(char separator, const char *text, const char *at);

/* For a writer with cells of its own: a text for the inside of quotes, and the style of printed numbers. */
void csv_write_escaped(const struct csv_cells *cells, const char *text);
void csv_style_numbers(const struct csv_cells *cells, char *text, const char *end);
