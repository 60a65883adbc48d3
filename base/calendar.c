#include "base/calendar.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/param.h>
#include <time.h>

#include "base/calendar_words.h"
#include "base/clock.h"
#include "base/memory.h"
#include "base/number.h"
#include "base/text.h"
#include "protocol/time_units.h"

#define HALF_DAY_US (12 * S_PER_HOUR * US_PER_S)

enum {
    FIRST_YEAR = 1800, /* numbers outside these two are taken for something other than a year */
    LAST_YEAR = 2400,
    DAYS_BEFORE_1970 = 719162, /* from 1 January of the year 1 */
    CENTURY_PIVOT = 70,        /* a year of two digits is 1970 to 2069 */
    WIDEST_ZONE_H = 18,
    WORD_SIZE = 32,
    MOST_DIGITS = 9, /* that an int holds */
};

struct parser {
    const char *at, *end;
    struct moment *moment;
    int parts[3], part_digits[3], part_count; /* the date's numbers, as they come */
    int named_month;
    bool month_may_be_weekday;
    bool dotted; /* 1.2.2024, which is always day first */
};

int32_t calendar_day(int year, int month, int day)
{
    static const int days_before[] = {0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365};
    if (year < FIRST_YEAR || year > LAST_YEAR || month < 1 || month > 12 || day < 1)
        return CALENDAR_NO_DAY;

    bool is_leap_year = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    int days_in_month = days_before[month] - days_before[month - 1];
    if (is_leap_year && month == 2)
        days_in_month++;
    if (day > days_in_month)
        return CALENDAR_NO_DAY;

    int day_of_year = days_before[month - 1] + day - 1;
    if (is_leap_year && month > 2)
        day_of_year++;
    int past_years = year - 1;
    int days_before_year = past_years * 365 + past_years / 4 - past_years / 100 + past_years / 400;
    return days_before_year + day_of_year - DAYS_BEFORE_1970;
}

/* isdigit() would look up the locale's table, for most characters of a file with dates. */
static bool is_digit(char c)
{
    return c >= '0' && c <= '9';
}

static bool at_digit(const struct parser *p, size_t ahead)
{
    return (size_t)(p->end - p->at) > ahead && is_digit(p->at[ahead]);
}

static bool at_fraction(const struct parser *p)
{
    return at_digit(p, 1) && (*p->at == '.' || *p->at == ',');
}

/* Takes one of `marks` if a digit follows it. */
static bool take_mark(struct parser *p, const char *marks)
{
    for (; *marks && at_digit(p, 1); marks++) {
        if (*p->at == *marks) {
            p->at++;
            return true;
        }
    }
    return false;
}

static int take_number(struct parser *p, int *digits)
{
    const char *c = p->at;
    int value = 0;
    for (; c < p->end && is_digit(*c) && c - p->at < MOST_DIGITS; c++)
        value = value * 10 + (*c - '0');
    *digits = (int)(c - p->at);
    p->at = c;
    return value;
}

static void take_fraction(struct parser *p)
{
    int place_us = US_PER_S;
    for (; at_digit(p, 0); p->at++) {
        place_us /= 10;
        p->moment->clock_us += (*p->at - '0') * place_us;
        p->moment->resolution_s = MAX(place_us, 1) * (1.0 / US_PER_S);
    }
}

/* The first two fields are read as minutes and seconds, and move up by a factor of 60 unless a fraction
 * follows them. */
static bool take_clock(struct parser *p, int first)
{
    struct moment *moment = p->moment;
    int digits;
    int second = take_number(p, &digits);
    if (moment->has_clock || second > 59)
        return false;
    moment->has_clock = true;
    moment->resolution_s = 1;
    int64_t seconds = (int64_t)first * S_PER_MINUTE + second;
    if (take_mark(p, ":")) {
        int third = take_number(p, &digits);
        if (third > 60)
            return false;
        seconds = seconds * 60 + third;
    } else if (!at_fraction(p)) {
        moment->has_two_fields = true;
        moment->resolution_s = S_PER_MINUTE;
        seconds *= 60;
    }
    moment->clock_us = seconds * US_PER_S;
    if (take_mark(p, ".,:"))
        take_fraction(p);
    return true;
}

/* +02, +0200 or +02:00 */
static bool take_zone(struct parser *p)
{
    int sign = *p->at == '-' ? -1 : 1;
    p->at++;

    int digits;
    int hours = take_number(p, &digits);
    int minutes = 0;
    if (digits == 4) {
        minutes = hours % 100;
        hours /= 100;
    } else if (take_mark(p, ":")) {
        minutes = take_number(p, &digits);
    }
    if (hours > WIDEST_ZONE_H || minutes > 59)
        return false;

    p->moment->has_zone = true;
    p->moment->zone_s = sign * (hours * S_PER_HOUR + minutes * S_PER_MINUTE);
    return true;
}

static bool take_digits(struct parser *p)
{
    int digits;
    int value = take_number(p, &digits);
    if (digits <= 5 && take_mark(p, ":"))
        return take_clock(p, value);
    if (p->part_count == 3 || digits > 4)
        return false;
    if (p->part_count == 0 && p->at < p->end && *p->at == '.')
        p->dotted = true;
    p->part_digits[p->part_count] = digits;
    p->parts[p->part_count++] = value;
    return true;
}

/* 0 for anything but a letter. The accented ones are those within the names of months and weekdays, in UTF-8
 * or Windows-1252. */
static size_t letter_length(const struct parser *p, bool is_first)
{
    if (p->at == p->end)
        return 0;
    unsigned char c = (unsigned char)*p->at;
    if (c < 0x80)
        return isalpha(c) ? 1 : 0;
    if (is_first)
        return 0;
    if (c == 0xc3 && p->end - p->at >= 2)
        return 2;
    return strchr("\xc4\xc7\xc9\xdb\xe1\xe4\xe7\xe9\xec\xfb", c) ? 1 : 0;
}

/* Leaves it without its accents, and returns its length. */
static size_t read_word(struct parser *p, char word[WORD_SIZE])
{
    const char *start = p->at;
    bool has_accents = false;
    for (size_t width; (width = letter_length(p, p->at == start)) > 0; p->at += width) {
        if ((unsigned char)*p->at >= 0x80)
            has_accents = true;
    }

    size_t length = MIN((size_t)(p->at - start), (size_t)WORD_SIZE - 1);
    if (has_accents) {
        char clean[2 * WORD_SIZE];
        text_clean(clean, sizeof clean, start, length);
        text_to_ascii(word, WORD_SIZE, clean);
        return strlen(word);
    }
    memcpy(word, start, length);
    word[length] = '\0';
    return length;
}

static bool take_zone_name(struct moment *moment, const char *word)
{
    static const struct {
        const char *name;
        int hours;
    } zones[] = {{"z", 0}, {"utc", 0}, {"gmt", 0}, {"cet", 1}, {"mez", 1}, {"cest", 2}, {"mesz", 2}};

    for (size_t i = 0; i < COUNT_OF(zones); i++) {
        if (strcasecmp(word, zones[i].name) != 0)
            continue;
        moment->has_zone = true;
        if (zones[i].hours != 0)
            moment->zone_s = zones[i].hours * S_PER_HOUR;
        return true;
    }
    return false;
}

static bool take_word(struct parser *p)
{
    char word[WORD_SIZE];
    size_t length = read_word(p, word);
    int first = tolower((unsigned char)word[0]);
    if (length == 1 && first == 't')
        return true;

    struct moment *moment = p->moment;
    bool is_dotted = length == 1 && p->end - p->at >= 2 && strncasecmp(p->at, ".m", 2) == 0; /* 2:15 p.m. */
    bool ends_in_m = is_dotted || (length == 2 && tolower((unsigned char)word[1]) == 'm');
    if (ends_in_m && (first == 'a' || first == 'p')) {
        p->at += is_dotted ? 2 : 0;
        moment->clock_us = moment->clock_us % HALF_DAY_US + (first == 'p' ? HALF_DAY_US : 0);
        return moment->has_clock;
    }
    if (take_zone_name(moment, word))
        return true;

    /* "mar." may be a Tuesday, which then leaves the true month to be named after it. */
    int month = calendar_month_named(word, length);
    if (month == 0)
        return calendar_is_filler(word, length);
    if (p->named_month && !p->month_may_be_weekday)
        return false;
    p->named_month = month;
    p->month_may_be_weekday = p->part_count == 0 && calendar_is_filler(word, length);
    return true;
}

static int full_year(int year)
{
    if (year >= 100)
        return year;
    return year < CENTURY_PIVOT ? 2000 + year : 1900 + year;
}

static bool settle_date(const struct parser *p)
{
    const int *part = p->parts;
    int parts_needed = p->named_month ? 2 : 3;
    if (p->part_count != parts_needed)
        return false;

    bool year_first = p->part_digits[0] == 4;
    int32_t day_first;
    if (p->named_month && year_first)
        day_first = calendar_day(full_year(part[0]), p->named_month, part[1]);
    else if (p->named_month)
        day_first = calendar_day(full_year(part[1]), p->named_month, part[0]);
    else if (year_first)
        day_first = calendar_day(part[0], part[1], part[2]);
    else
        day_first = calendar_day(full_year(part[2]), part[1], part[0]);

    int32_t month_first = day_first;
    bool order_is_open = !p->named_month && !year_first && !p->dotted;
    if (order_is_open)
        month_first = calendar_day(full_year(part[2]), part[0], part[1]);

    struct moment *moment = p->moment;
    moment->day[0] = day_first;
    moment->day[1] = month_first;
    moment->has_date = day_first != CALENDAR_NO_DAY || month_first != CALENDAR_NO_DAY;
    return moment->has_date;
}

static bool take_token(struct parser *p)
{
    unsigned char c = (unsigned char)*p->at;
    if (is_digit(*p->at))
        return take_digits(p);
    if (letter_length(p, true) > 0)
        return take_word(p);

    /* Within a date, a minus is a separator. */
    int parts_needed = p->named_month ? 2 : 3;
    bool within_date = p->part_count > 0 && p->part_count < parts_needed;
    bool is_sign = c == '+' || c == '-';
    if (is_sign && p->moment->has_clock && !within_date && at_digit(p, 1))
        return take_zone(p);

    p->at++;
    if (c == '-')
        return p->part_count > 0 || p->named_month;
    if (c >= 0x80) /* a narrow space precedes PM, and a French "à" follows the date */
        return p->moment->has_clock || (p->named_month && p->part_count == parts_needed);
    return c != '\0' && strchr(" /.,_'[]", c);
}

bool calendar_parse(const char *text, size_t length, struct moment *moment)
{
    *moment = (struct moment){.resolution_s = S_PER_DAY};
    struct parser parser = {.at = text, .end = text + length, .moment = moment};
    while (parser.at < parser.end) {
        if (!take_token(&parser))
            return false;
    }
    if (parser.part_count > 0 || parser.named_month)
        return settle_date(&parser);
    return moment->has_clock;
}

struct moment calendar_moment_at(int64_t t_us)
{
    int32_t day = (int32_t)(t_us / US_PER_DAY);
    return (struct moment){
        .has_date = true,
        .has_clock = true,
        .day = {day, day},
        .clock_us = t_us % US_PER_DAY,
    };
}

/* Rounded down, also before 1970. */
static int64_t whole_seconds(int64_t t_us)
{
    int64_t seconds = t_us / US_PER_S;
    if (t_us % US_PER_S < 0)
        seconds--;
    return seconds;
}

int64_t calendar_local_to_utc(int64_t local_us)
{
    time_t seconds = (time_t)whole_seconds(local_us);
    struct tm fields;
    gmtime_r(&seconds, &fields);
    fields.tm_isdst = -1;
    return local_us + (int64_t)(mktime(&fields) - seconds) * US_PER_S;
}

static int64_t zone_offset_us(int64_t t_us)
{
    time_t seconds = (time_t)whole_seconds(t_us);
    struct tm fields = {0};
    tzset();
    localtime_r(&seconds, &fields);
    return fields.tm_gmtoff * US_PER_S;
}

struct local_instants calendar_local_instants(int64_t local_us)
{
    /* A day to either side lies beyond any zone's distance from UTC, and before its next change. */
    int64_t by_old_us = local_us - zone_offset_us(local_us - US_PER_DAY);
    int64_t by_new_us = local_us - zone_offset_us(local_us + US_PER_DAY);
    bool old_fits = by_old_us + zone_offset_us(by_old_us) == local_us;
    bool new_fits = by_new_us + zone_offset_us(by_new_us) == local_us;
    return (struct local_instants){
        .exists = old_fits || new_fits,
        .earlier_us = new_fits && !old_fits ? by_new_us : by_old_us,
        .later_us = new_fits ? by_new_us : by_old_us,
    };
}

static void prepare_second(struct iso_printer *printer, int64_t second)
{
    time_t seconds = (time_t)second;
    struct tm fields = {0};
    if (printer->utc)
        gmtime_r(&seconds, &fields);
    else
        localtime_r(&seconds, &fields);

    long minutes = labs(fields.tm_gmtoff) / S_PER_MINUTE;
    snprintf(printer->before, sizeof printer->before, "%04d-%02d-%02dT%02d:%02d:%02d", fields.tm_year + 1900,
             fields.tm_mon + 1, fields.tm_mday, fields.tm_hour, fields.tm_min, fields.tm_sec);
    snprintf(printer->after, sizeof printer->after, "%c%02ld:%02ld", fields.tm_gmtoff < 0 ? '-' : '+',
             minutes / 60, minutes % 60);
    printer->second = second;
}

char *calendar_print_iso(struct iso_printer *printer, char *out, int64_t t_us)
{
    int64_t second = whole_seconds(t_us);
    if (second != printer->second || !printer->before[0])
        prepare_second(printer, second);
    out = mempcpy(out, printer->before, sizeof printer->before - 1);
    out = number_print_decimals(out, (uint32_t)(t_us - second * US_PER_S));
    return mempcpy(out, printer->after, sizeof printer->after - 1);
}

/* About 3,000 years from 1970, which is far from overflow in microseconds. */
static const double FURTHEST_TIME_S = 1e11;

bool calendar_parse_instant(const char *text, int64_t *t_us)
{
    double seconds;
    if (number_parse(text, &seconds) && fabs(seconds) < FURTHEST_TIME_S) {
        *t_us = us_from_seconds(seconds);
        return true;
    }

    struct moment moment;
    if (!calendar_parse(text, strlen(text), &moment))
        return false;
    if (!moment.has_date || moment.day[0] != moment.day[1])
        return false;

    int64_t midnight_s = (int64_t)moment.day[0] * S_PER_DAY - moment.zone_s;
    *t_us = midnight_s * US_PER_S + moment.clock_us;
    if (!moment.has_zone)
        *t_us = calendar_local_to_utc(*t_us);
    return true;
}
