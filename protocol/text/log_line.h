/* A line that a board has printed, whose numbers may stand behind the prefix of a firmware's logger:
 *
 *     I (1234) max30102: red=1 ir=2                    ESP-IDF, also in colour
 *     [  1234][I][main.cpp:42] loop(): red=1 ir=2      Arduino on an ESP32
 *     [00:00:01.234,567] <inf> main: red=1 ir=2        Zephyr, also with seconds, ticks, a date or no stamp
 *     >red:1234:1                                      Teleplot, with a time
 *     [1234] 1,2                                       a sketch's own count of time
 */
#pragma once

#include "protocol/number_line.h"

/* What the stamp in a prefix counts. */
enum log_clock {
    LOG_CLOCK_NONE,
    LOG_CLOCK_MS,
    LOG_CLOCK_SECONDS, /* since the board started, also where they are written like a time of day */
    LOG_CLOCK_OF_DAY,  /* perhaps with a date */
    LOG_CLOCK_TICKS,   /* of a length that only the user knows */
    LOG_CLOCK_COUNT,   /* of seconds, milliseconds or microseconds */
};

struct log_line {
    struct number_line numbers; /* its stamp is the serial monitor's, or else the logger's */
    struct line_span tag;       /* the part of the firmware that printed it */
    enum log_clock clock;       /* none behind a serial monitor's stamp, which counts instead */
    double time;                /* by that clock; a time of day is in seconds */
    bool has_prefix;
    bool is_firmwares; /* it is a logger's or a boot loader's, and so no part of a table */
    bool ends_colour;
    bool has_several_points; /* of Teleplot's, which are not read */
};

/* As number_line_read(). The tag of a lone number becomes its label. */
bool log_line_read(const char *text, size_t size, struct log_line *line);
/* Whether it is what an ESP32, an ESP8266, Zephyr or MicroPython prints as it starts. */
bool log_line_tells_restart(const char *text, size_t size);
