/* Reads one line of numbers, as a sketch prints it or a serial monitor logs it:
 *
 *     109993,129985                          bare, between commas, semicolons, bars, tabs or spaces
 *     IR=129985, Avg BPM=71 No finger?       labelled with = or :, and followed by a remark
 *     R[109993] IR[129985]                   labelled with brackets
 *     Heart rate:72.5bpm / SpO2:97 %         with units
 *     (109993, 129985)   {"ir": 129985}      a tuple, a list or a flat JSON object
 *     10:15:30.033 -> 109948,129884          behind a time stamp
 *
 * One line cannot show whether it is whole, or belongs to a banner. That takes a comparison with its
 * neighbours, which is the caller's job. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

enum { NUMBER_LINE_MAX_VALUES = 32 };

/* A part of the text that was read. It does not end in a zero byte, and its size is 0 where it is absent. */
struct line_span {
    const char *text;
    size_t size;
};

enum line_value_kind {
    LINE_VALUE_NUMBER,
    LINE_VALUE_NONE, /* nan, inf, ovf, null, None, dashes such as --.-, or nothing between two commas */
    LINE_VALUE_WORD, /* anything else behind a label, such as OK or 0x57; or nothing before the next label */
};

struct line_value {
    enum line_value_kind kind;
    double number; /* NaN unless it is a number. A code for "none", such as -999, is a number here */
    struct line_span label, text, unit;
};

struct number_line {
    struct line_span stamp;  /* a time of day, perhaps after a date, without its arrow or brackets */
    struct line_span remark; /* the words that follow labelled values */
    size_t count;
    struct line_value values[NUMBER_LINE_MAX_VALUES];
};

/* False for any other line, also for one of only words, or of too many values. `stamp` is set either way.
 * The line's end may be part of the text. The decimal mark is the point. */
bool number_line_read(const char *text, size_t size, struct number_line *line);

/* Reads a header such as "time (ms), red, ir" into the labels. Any few words pass for one, so the caller
 * compares their count with that of the values. */
bool number_line_read_names(const char *text, size_t size, struct number_line *line);

/* Whether both have as many values, with the same labels. */
bool number_line_same_labels(const struct number_line *a, const struct number_line *b);

bool line_span_equal(struct line_span a, struct line_span b);
