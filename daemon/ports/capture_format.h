/* A capture is text, a line for each read or write: seconds, a direction, and the bytes in hex.
 *
 *     0.000000 o              the port was opened ("O" where it carries packets)
 *     0.104211 < 7f800001     from the board
 *     0.104302 > 7f800002     to the board
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

enum { CAPTURE_MAX_BYTES = 4096, CAPTURE_LINE_SIZE = 2 * CAPTURE_MAX_BYTES + 32 };

enum capture_mark {
    CAPTURE_OPENED = 'o',
    CAPTURE_OPENED_PACKETS = 'O',
    CAPTURE_RECEIVED = '<',
    CAPTURE_SENT = '>'
};

struct capture_record {
    int64_t t_us;
    enum capture_mark mark;
    size_t size;
    uint8_t bytes[CAPTURE_MAX_BYTES];
};

/* Returns the line's length. `size` is at most CAPTURE_MAX_BYTES. */
size_t capture_format(char line[CAPTURE_LINE_SIZE], int64_t t_us, enum capture_mark mark,
                      const uint8_t *bytes, size_t size);

/* The next record, past comments (#) and empty lines: 1, 0 at the end, or -1 for a malformed line.
 * `line_number` counts the lines read. */
int capture_read(FILE *file, struct capture_record *record, unsigned *line_number);
