#include "base/calendar.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <time.h>

#include "base/number.h"

#define HOUR_US INT64_C(3600000000)

struct parser {
    const char *at, *end;
    struct moment *moment;
    int parts[3], part_digits[3], part_count; /* the date's numbers, as they come */
    int named_month;
    bool dotted;
};

int32_t calendar_day(int year, int month, int day)
{
    static const int days_before[] = {0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365};
    if (year < 1800 || year > 2400 || month < 1 || month > 12 || day < 1)
        return CALENDAR_NO_DAY;
    bool leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    if (day > days_before[month] - days_before[month - 1] + (leap && month == 2))
        return CALENDAR_NO_DAY;
    int past = year - 1;
    int since_year_one = past * 365 + past / 4 - past / 100 + past / 400;
    return since_year_one - 719162 + days_before[month - 1] + (leap && month > 2) + day - 1;
}

static bool at_digit(const struct parser *p, size_t ahead)
{
    return (size_t)(p->end - p->at) > ahead && isdigit((unsigned char)p->at[ahead]);
}

/* Takes one of `marks` if a digit follows it. */
static bool take_mark(struct parser *p, const char *marks)
{
    if (!at_digit(p, 1) || !*p->at || !strchr(marks, *p->at))
        return false;
    p->at++;
    return true;
}

static int take_number(struct parser *p, int *digits)
{
    int value = 0;
    for (*digits = 0; at_digit(p, 0) && *digits < 9; ++*digits)
        value = value * 10 + (*p->at++ - '0');
    return value;
}

static void take_fraction(struct parser *p)
{
    int place_us = 1000000;
    for (; at_digit(p, 0); p->at++) {
        place_us /= 10;
        p->moment->clock_us += (*p->at - '0') * place_us;
        p->moment->resolution_s = place_us ? place_us * 1e-6 : 1e-6;
    }
}

static bool take_clock(struct parser *p, int first)
{
    struct moment *moment = p->moment;
    int digits, second = take_number(p, &digits);
    if (moment->has_clock || second > 59)
        return false;
    moment->has_clock = true;
    moment->resolution_s = 1;
    int64_t seconds = first * INT64_C(60) + second;
    if (take_mark(p, ":")) {
        int third = take_number(p, &digits);
        if (third > 60)
            return false;
        seconds = seconds * 60 + third;
    } else if (!(at_digit(p, 1) && (*p->at == '.' || *p->at == ','))) {
        moment->has_two_fields = true;
        moment->resolution_s = 60;
        seconds *= 60;
    }
    moment->clock_us = seconds * 1000000;
    if (take_mark(p, ".,:"))
        take_fraction(p);
    return true;
}

static bool take_zone(struct parser *p)
{
    int sign = *p->at++ == '-' ? -1 : 1, digits;
    int hours = take_number(p, &digits), minutes = 0;
    if (digits == 4) {
        minutes = hours % 100;
        hours /= 100;
    } else if (take_mark(p, ":")) {
        minutes = take_number(p, &digits);
    }
    if (hours > 18 || minutes > 59)
        return false;
    p->moment->has_zone = true;
    p->moment->zone_s = sign * (hours * 3600 + minutes * 60);
    return true;
}

static bool take_digits(struct parser *p)
{
    int digits, value = take_number(p, &digits);
    if (digits <= 5 && take_mark(p, ":"))
        return take_clock(p, value);
    if (p->part_count == 3 || digits > 4)
        return false;
    p->dotted |= p->part_count == 0 && p->at < p->end && *p->at == '.';
    p->part_digits[p->part_count] = digits;
    p->parts[p->part_count++] = value;
    return true;
}

/* The place from 1 of the name that the word spells or abbreviates, or 0. */
static int find_name(const char *word, size_t length, const char *const *names)
{
    for (int i = 0; names[i]; i++) {
        if (strncasecmp(names[i], word, length) == 0 && (length >= 3 || !names[i][length]))
            return i + 1;
    }
    return 0;
}

static bool take_word(struct parser *p)
{
    static const char *const months[] = {"january",  "february", "march",  "april",     "may",
                                         "june",     "july",     "august", "september", "october",
                                         "november", "december", NULL};
    static const char *const idle[] = {"t",      "monday",   "tuesday", "wednesday", "thursday",
                                       "friday", "saturday", "sunday",  NULL};
    static const char *const zones[] = {"z", "utc", "gmt", NULL};
    static const char *const halves[] = {"am", "pm", NULL};
    const char *word = p->at;
    while (p->at < p->end && isalpha((unsigned char)*p->at))
        p->at++;
    size_t length = (size_t)(p->at - word);

    struct moment *moment = p->moment;
    int half = find_name(word, length, halves);
    if (half) {
        moment->clock_us = moment->clock_us % (12 * HOUR_US) + (half - 1) * 12 * HOUR_US;
        return moment->has_clock;
    }
    if (find_name(word, length, zones))
        return moment->has_zone = true;
    if (find_name(word, length, idle))
        return true;
    return !p->named_month && (p->named_month = find_name(word, length, months));
}

static int full_year(int year)
{
    return year >= 100 ? year : year + (year < 70 ? 2000 : 1900);
}

static bool settle_date(const struct parser *p)
{
    const int *part = p->parts;
    int32_t *day = p->moment->day;
    bool year_first = p->part_digits[0] == 4;
    if (p->part_count != (p->named_month ? 2 : 3))
        return false;
    if (p->named_month) {
        day[0] = day[1] = calendar_day(full_year(part[!year_first]), p->named_month, part[year_first]);
    } else if (year_first) {
        day[0] = day[1] = calendar_day(part[0], part[1], part[2]);
    } else {
        day[0] = calendar_day(full_year(part[2]), part[1], part[0]);
        day[1] = p->dotted ? day[0] : calendar_day(full_year(part[2]), part[0], part[1]);
    }
    return p->moment->has_date = day[0] != CALENDAR_NO_DAY || day[1] != CALENDAR_NO_DAY;
}

static bool take_token(struct parser *p)
{
    unsigned char c = (unsigned char)*p->at;
    bool date_is_open = p->part_count > 0 && p->part_count + (p->named_month > 0) < 3;
    if (isdigit(c))
        return take_digits(p);
    if (isalpha(c))
        return take_word(p);
    if ((c == '+' || c == '-') && p->moment->has_clock && !date_is_open && at_digit(p, 1))
        return take_zone(p);
    p->at++;
    if (c == '-')
        return p->part_count > 0 || p->named_month;
    return c >= 0x80 ? p->moment->has_clock : c && strchr(" /.,_'[]", c); /* a narrow space precedes PM */
}

bool calendar_parse(const char *text, size_t length, struct moment *moment)
{
    *moment = (struct moment){.resolution_s = CALENDAR_DAY_S};
    struct parser parser = {.at = text, .end = text + length, .moment = moment};
    while (parser.at < parser.end) {
        if (!take_token(&parser))
            return false;
    }
    return parser.part_count || parser.named_month ? settle_date(&parser) : moment->has_clock;
}

static int64_t whole_seconds(int64_t t_us)
{
    return t_us / 1000000 - (t_us % 1000000 < 0);
}

int64_t calendar_local_to_utc(int64_t local_us)
{
    time_t seconds = (time_t)whole_seconds(local_us);
    struct tm fields;
    gmtime_r(&seconds, &fields);
    fields.tm_isdst = -1;
    return local_us + (int64_t)(mktime(&fields) - seconds) * 1000000;
}

static void prepare_second(struct iso_printer *printer, int64_t second)
{
    time_t seconds = (time_t)second;
    struct tm fields = {0};
    (printer->utc ? gmtime_r : localtime_r)(&seconds, &fields);
    long minutes = labs(fields.tm_gmtoff) / 60;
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
    *out++ = '.';
    out = number_print_padded(out, (uint32_t)(t_us - second * 1000000), 6);
    return mempcpy(out, printer->after, sizeof printer->after - 1);
}
