/* The cell of a row's markers in our CSV, in both directions.
 *
 * A bar in a text could pass for the joint between two markers, and an apostrophe for the guard before a
 * formula. Two more spaces after it tell it apart, so no other character of any text has to change. */
#pragma once

#include "formats/export/csv_cells.h"

/* Between the markers of one row of samples, and between their times in this column of an exact file. */
#define CSV_MARKER_JOINT " | "
#define CSV_MARKER_TIMES "marker_elapsed_s"

/* Writes a text for the inside of the cell's quotes, with the joint before it unless it is the first. */
void csv_marker_write(const struct csv_cells *cells, const char *text, bool is_first, bool is_last);

/* Turns the start of a cell into its first text, in place, but for the added spaces after a bar. Returns the
 * rest of the cell, or NULL after the last text. */
char *csv_marker_take(char *cell, char separator);
