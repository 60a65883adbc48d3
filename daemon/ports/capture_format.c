#include "daemon/ports/capture_format.h"

#include <ctype.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

static const char digits[] = "0123456789abcdef";
static const double MAX_SECONDS = 1e9;

size_t capture_format(char line[CAPTURE_LINE_SIZE], int64_t t_us, enum capture_mark mark,
                      const uint8_t *bytes, size_t size)
{
    size_t length = (size_t)sprintf(line, "%" PRId64 ".%06" PRId64 " %c%s", t_us / 1000000, t_us % 1000000,
                                    mark, size ? " " : "");
    for (size_t i = 0; i < size; i++) {
        line[length++] = digits[bytes[i] >> 4];
        line[length++] = digits[bytes[i] & 15];
    }
    line[length++] = '\n';
    return length;
}

static const char *skip_space(const char *text)
{
    return text + strspn(text, " \t\r\n");
}

static int digit_value(char digit)
{
    return (int)(strchr(digits, tolower((unsigned char)digit)) - digits);
}

static bool parse(const char *line, struct capture_record *record)
{
    char *end;
    double seconds = strtod(line, &end);
    const char *at = skip_space(end);
    if (end == line || !(seconds >= 0 && seconds < MAX_SECONDS) || !*at || !strchr("oO<>", *at))
        return false;
    record->t_us = llround(seconds * 1e6);
    record->mark = (enum capture_mark) * at;
    record->size = 0;
    for (at = skip_space(at + 1); *at; at = skip_space(at + 2)) {
        if (!isxdigit((unsigned char)at[0]) || !isxdigit((unsigned char)at[1]) ||
            record->size == CAPTURE_MAX_BYTES)
            return false;
        record->bytes[record->size++] = (uint8_t)(digit_value(at[0]) << 4 | digit_value(at[1]));
    }
    return true;
}

int capture_read(FILE *file, struct capture_record *record, unsigned *line_number)
{
    char line[CAPTURE_LINE_SIZE];
    while (fgets(line, sizeof line, file)) {
        bool marked = ++*line_number == 1 && strncmp(line, "\xef\xbb\xbf", 3) == 0;
        const char *text = skip_space(marked ? line + 3 : line);
        if (*text && *text != '#')
            return parse(text, record) ? 1 : -1;
    }
    return 0;
}
