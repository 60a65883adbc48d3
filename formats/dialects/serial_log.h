/* What the reader keeps of a serial monitor's log. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "protocol/text/log_line.h"

enum { SERIAL_LABEL_SIZE = 48, SERIAL_CELL_SIZE = 48, SERIAL_MAX_VALUES = NUMBER_LINE_MAX_VALUES };

struct serial_log {
    bool has_stamps;
    bool lines_end_colour; /* so one that does not was cut */
    enum log_clock clock;  /* the board's own, which tells when a row was measured and not when it arrived */
    char tag[SERIAL_LABEL_SIZE]; /* of the lines that are read; empty where a logger gave them none */
    size_t count;
    char labels[SERIAL_MAX_VALUES][SERIAL_LABEL_SIZE]; /* empty for a bare number, which goes by its place */
    size_t bare_count;                                 /* in a line that begins a row */
    size_t shortest;                                   /* of the first lines, in bytes */
    size_t leader;                                     /* the value whose line begins a row */

    /* The current row's stamp and values. Its lines may not be in the buffer all at once. */
    char cells[1 + SERIAL_MAX_VALUES][SERIAL_CELL_SIZE];
};
