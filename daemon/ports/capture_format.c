#include "daemon/ports/capture_format.h"

#include <assert.h>
#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/text.h"

static const char hex_digits[] = "0123456789abcdef";
static const char marks[] = {CAPTURE_OPENED, CAPTURE_OPENED_PACKETS, CAPTURE_RECEIVED, CAPTURE_SENT, '\0'};
/* An editor may put this in front of a capture that was shortened by hand. */
static const char BYTE_ORDER_MARK[] = "\xef\xbb\xbf";
/* Thirty years: longer than any capture, and safe to count in microseconds. */
static const double MAX_SECONDS = 1e9;

size_t capture_format(char line[CAPTURE_LINE_SIZE], int64_t t_us, enum capture_mark mark,
                      const uint8_t *bytes, size_t size)
{
    assert(size <= CAPTURE_MAX_BYTES);

    size_t length =
        (size_t)sprintf(line, "%" PRId64 ".%06" PRId64 " %c", t_us / US_PER_S, t_us % US_PER_S, mark);
    if (size > 0)
        line[length++] = ' ';
    for (size_t i = 0; i < size; i++) {
        line[length++] = hex_digits[bytes[i] >> 4];
        line[length++] = hex_digits[bytes[i] & 0xf];
    }
    line[length++] = '\n';
    return length;
}

static const char *skip_space(const char *text)
{
    return text + strspn(text, " \t\r\n");
}

static int hex_value(char digit)
{
    const char *found = strchr(hex_digits, tolower((unsigned char)digit));
    return (int)(found - hex_digits);
}

/* Pairs of hex digits, with any space between the pairs. */
static bool parse_bytes(const char *text, struct capture_record *record)
{
    record->size = 0;
    for (const char *pair = skip_space(text); *pair; pair = skip_space(pair + 2)) {
        bool is_byte = isxdigit((unsigned char)pair[0]) && isxdigit((unsigned char)pair[1]);
        if (!is_byte || record->size == CAPTURE_MAX_BYTES)
            return false;
        record->bytes[record->size++] = (uint8_t)(hex_value(pair[0]) << 4 | hex_value(pair[1]));
    }
    return true;
}

static bool parse_line(const char *line, struct capture_record *record)
{
    char *end;
    double seconds = strtod(line, &end);
    bool is_time = end != line && seconds >= 0 && seconds < MAX_SECONDS;
    if (!is_time)
        return false;

    const char *mark = skip_space(end);
    if (*mark == '\0' || !strchr(marks, *mark))
        return false;

    record->t_us = us_from_seconds(seconds);
    record->mark = (enum capture_mark)mark[0];
    return parse_bytes(mark + 1, record);
}

int capture_read(FILE *file, struct capture_record *record, unsigned *line_number)
{
    char line[CAPTURE_LINE_SIZE];
    while (fgets(line, sizeof line, file)) {
        *line_number += 1;

        const char *text = line;
        if (*line_number == 1)
            text_skip_prefix(&text, BYTE_ORDER_MARK);
        text = skip_space(text);
        if (*text == '\0' || *text == '#')
            continue;

        if (!parse_line(text, record))
            return -1;
        return 1;
    }
    return 0;
}
