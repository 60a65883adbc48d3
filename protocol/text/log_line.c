#include "protocol/text/log_line.h"

#include <math.h>
#include <string.h>

#include "protocol/text/cursor.h"
#include "protocol/time_units.h"

#define ESCAPE "\033"
#define LEVELS "EWIDV"

struct prefix {
    struct line_span stamp, tag;
    enum log_clock clock;
};

static bool take_text(struct cursor *cursor, const char *text)
{
    struct cursor ahead = *cursor;
    for (; *text; text++) {
        if (peek(&ahead) != *text)
            return false;
        ahead.at++;
    }
    *cursor = ahead;
    return true;
}

/* Goes past the first place at which the text stands, if there is one. */
static bool pass_text(struct cursor *cursor, const char *text)
{
    struct cursor ahead = *cursor;
    while ((ahead.at = memchr(ahead.at, text[0], (size_t)(ahead.end - ahead.at)))) {
        if (take_text(&ahead, text)) {
            *cursor = ahead;
            return true;
        }
        ahead.at++;
    }
    return false;
}

static bool take_span_of(struct cursor *cursor, const char *set, struct line_span *span)
{
    span->text = cursor->at;
    span->size = take_all_of(cursor, set);
    return span->size > 0;
}

/* The span ends before that text, and the cursor after it. */
static bool take_span_until(struct cursor *cursor, const char *text, struct line_span *span)
{
    span->text = cursor->at;
    if (!pass_text(cursor, text))
        return false;
    span->size = (size_t)(cursor->at - span->text) - strlen(text);
    return span->size > 0;
}

static bool span_has(struct line_span span, char character)
{
    return memchr(span.text, character, span.size);
}

static void skip_colour(struct cursor *cursor)
{
    if (!take_text(cursor, ESCAPE))
        return;
    take_all_of(cursor, "[;" DIGITS);
    take_text(cursor, "m");
}

/* The prefixes. Each may leave the cursor anywhere if it does not fit. */

static bool take_esp_idf(struct cursor *cursor, struct prefix *prefix)
{
    if (!take_one_of(cursor, LEVELS) || !take_text(cursor, " ("))
        return false;
    if (!take_span_of(cursor, ":." DIGITS, &prefix->stamp) || !take_text(cursor, ") "))
        return false;
    prefix->clock = span_has(prefix->stamp, ':') ? LOG_CLOCK_OF_DAY : LOG_CLOCK_MS;
    return take_span_until(cursor, ":", &prefix->tag);
}

static bool take_bracketed_count(struct cursor *cursor, struct prefix *prefix)
{
    if (!take_text(cursor, "["))
        return false;
    skip_blanks(cursor);
    return take_span_of(cursor, "." DIGITS, &prefix->stamp) && take_text(cursor, "]");
}

/* The function's name is the tag, unless one follows in brackets. */
static bool take_arduino(struct cursor *cursor, struct prefix *prefix)
{
    if (!take_bracketed_count(cursor, prefix) || !take_text(cursor, "[") || !take_one_of(cursor, LEVELS))
        return false;
    if (!pass_text(cursor, "] ") || !take_span_until(cursor, "():", &prefix->tag))
        return false;
    prefix->clock = LOG_CLOCK_MS;

    struct cursor ahead = *cursor;
    struct line_span tag;
    if (take_text(&ahead, " [") && take_span_until(&ahead, "] ", &tag) && !span_has(tag, ',') &&
        !span_has(tag, ' ')) {
        prefix->tag = tag;
        *cursor = ahead;
    }
    return true;
}

static enum log_clock zephyr_clock(struct line_span stamp)
{
    if (span_has(stamp, '-'))
        return LOG_CLOCK_OF_DAY;
    return span_has(stamp, '.') ? LOG_CLOCK_SECONDS : LOG_CLOCK_TICKS;
}

static bool take_zephyr(struct cursor *cursor, struct prefix *prefix)
{
    if (take_text(cursor, "[")) {
        skip_blanks(cursor);
        if (!take_span_of(cursor, "-:.,TZ " DIGITS, &prefix->stamp) || !take_text(cursor, "] "))
            return false;
        prefix->clock = zephyr_clock(prefix->stamp);

        /* A calendar has no use for the microseconds that follow the milliseconds. */
        const char *comma = memchr(prefix->stamp.text, ',', prefix->stamp.size);
        if (comma && prefix->clock == LOG_CLOCK_OF_DAY && span_has(prefix->stamp, '.'))
            prefix->stamp.size = (size_t)(comma - prefix->stamp.text);
    }
    skip_colour(cursor);

    bool has_level = take_text(cursor, "<inf> ") || take_text(cursor, "<dbg> ") ||
                     take_text(cursor, "<wrn> ") || take_text(cursor, "<err> ");
    return has_level && take_span_until(cursor, ":", &prefix->tag);
}

static bool take_teleplot(struct cursor *cursor, struct prefix *prefix)
{
    prefix->clock = LOG_CLOCK_MS;
    if (!take_text(cursor, ">") || !take_span_until(cursor, ":", &prefix->tag))
        return false;
    return take_span_of(cursor, "." DIGITS, &prefix->stamp) && take_text(cursor, ":");
}

static bool take_own_count(struct cursor *cursor, struct prefix *prefix)
{
    prefix->clock = LOG_CLOCK_COUNT;
    return take_bracketed_count(cursor, prefix) && take_one_of(cursor, " \t");
}

static bool take_prefix(struct cursor *cursor, struct prefix *prefix)
{
    static bool (*const readers[])(struct cursor *, struct prefix *) = {
        take_esp_idf, take_arduino, take_zephyr, take_teleplot, take_own_count,
    };
    for (size_t i = 0; i < sizeof readers / sizeof readers[0]; i++) {
        struct cursor ahead = *cursor;
        *prefix = (struct prefix){0};
        if (readers[i](&ahead, prefix)) {
            *cursor = ahead;
            return true;
        }
    }
    return false;
}

/* A count, or the seconds of a clock. A date before them is left out, and a comma may be among the decimals.
 */
static double value_of_stamp(struct line_span stamp)
{
    double minutes = 0;
    double digits = 0;
    double divisor = 1;
    bool is_in_fraction = false;
    for (const char *at = stamp.text; at < stamp.text + stamp.size; at++) {
        if (is_one_of(*at, DIGITS)) {
            digits = 10 * digits + (*at - '0');
            divisor *= is_in_fraction ? 10 : 1;
        } else if (is_one_of(*at, ".,")) {
            is_in_fraction = true;
        } else if (*at != 'Z') {
            minutes = *at == ':' ? S_PER_MINUTE * minutes + digits : 0;
            digits = 0;
        }
    }
    return S_PER_MINUTE * minutes + digits / divisor;
}

/* What follows a prefix */

/* Teleplot's flags follow a bar. With "xy", what looks like a time is a second value. */
static bool read_teleplot_body(struct cursor body, struct log_line *line)
{
    struct cursor flags = body;
    if (pass_text(&flags, "|")) {
        body.end = flags.at - 1;
        if (pass_text(&flags, "xy"))
            return false;
    }

    struct cursor points = body;
    line->has_several_points = pass_text(&points, ";") && pass_text(&points, ":");
    return number_line_read(body.at, (size_t)(body.end - body.at), &line->numbers);
}

/* A coloured line ends by resetting the colour. If more follows, it was cut and has run into the next. */
static bool read_logger_body(struct cursor body, struct log_line *line)
{
    const char *colour = memchr(body.at, ESCAPE[0], (size_t)(body.end - body.at));
    line->ends_colour = colour != NULL;
    if (colour) {
        struct cursor rest = {colour, body.end};
        skip_colour(&rest);
        take_all_of(&rest, " \t\r");
        if (rest.at < rest.end)
            return false;
        body.end = colour;
    }
    return number_line_read(body.at, (size_t)(body.end - body.at), &line->numbers);
}

/* The whole line */

/* Several lines of an ESP32's boot ROM look like labelled values. */
static bool is_from_boot_rom(struct cursor cursor)
{
    static const char *const starts[] = {
        "rst:0x",     "configsip:", "clk_drv:0x", "SPIWP:0x", "mode:DIO,", "mode:QIO,",
        "mode:DOUT,", "mode:QOUT,", "load:0x",    "entry 0x", NULL,
    };
    for (const char *const *start = starts; *start; start++) {
        if (take_text(&cursor, *start))
            return true;
    }
    return false;
}

static void skip_monitor_stamp(struct cursor *cursor, struct line_span stamp)
{
    cursor->at = stamp.text + stamp.size;
    take_all_of(cursor, " ]-");
    take_text(cursor, ">");
    skip_blanks(cursor);
}

bool log_line_read(const char *text, size_t size, struct log_line *line)
{
    struct number_line *numbers = &line->numbers;
    bool has_numbers = number_line_read(text, size, numbers);
    struct line_span monitor_stamp = numbers->stamp;

    struct cursor cursor = {text, text + size};
    if (monitor_stamp.size > 0)
        skip_monitor_stamp(&cursor, monitor_stamp);
    /* Zephyr's shell prints its prompt, and erases it before each line of the log. */
    pass_text(&cursor, ESCAPE "[J");
    skip_colour(&cursor);

    struct prefix prefix;
    bool is_teleplot = peek(&cursor) == '>';
    line->has_prefix = take_prefix(&cursor, &prefix);
    line->is_firmwares = line->has_prefix || is_from_boot_rom(cursor);
    line->tag = (struct line_span){0};
    line->clock = LOG_CLOCK_NONE;
    line->time = NAN;
    line->ends_colour = false;
    line->has_several_points = false;
    if (!line->has_prefix)
        return has_numbers && !line->is_firmwares;

    has_numbers = is_teleplot ? read_teleplot_body(cursor, line) : read_logger_body(cursor, line);
    numbers->stamp = monitor_stamp;
    if (monitor_stamp.size == 0 && prefix.clock != LOG_CLOCK_NONE) {
        numbers->stamp = prefix.stamp;
        line->clock = prefix.clock;
        line->time = value_of_stamp(prefix.stamp);
    }

    if (has_numbers && numbers->count == 1 && numbers->values[0].label.size == 0)
        numbers->values[0].label = prefix.tag;
    else
        line->tag = prefix.tag;
    return has_numbers;
}

bool log_line_tells_restart(const char *text, size_t size)
{
    static const char *const signs[] = {"rst:0x", "rst cause:", "*** Booting ", "soft reboot", NULL};
    for (const char *const *sign = signs; *sign; sign++) {
        if (pass_text(&(struct cursor){text, text + size}, *sign))
            return true;
    }
    return false;
}
