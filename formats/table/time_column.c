#include "formats/table/time_column.h"

#include <math.h>
#include <stdlib.h>

#include "base/number.h"
#include "formats/table/cell.h"
#include "formats/table/messages.h"

#define HOUR_US INT64_C(3600000000)
#define DAY_US (24 * HOUR_US)
#define LONGEST_S 3e9 /* about a century, and far from overflow in microseconds */

/* Counts the digits of a number like 100.01 or 1.0001e2 (both: 5 significant, 2 decimals). */
static void count_digits(struct cell cell, char decimal_mark, int *significant, int *decimals)
{
    const char *c = cell.text, *end = c + cell.length;
    bool in_fraction = false;
    for (*significant = *decimals = 0; c < end && (*c | 0x20) != 'e'; c++) {
        if (*c >= '0' && *c <= '9') {
            *significant += *significant > 0 || *c != '0';
            *decimals += in_fraction;
        }
        in_fraction |= *c == decimal_mark;
    }
    double exponent;
    if (c < end && number_scan(c + 1, end, '.', &exponent) && fabs(exponent) < 100)
        *decimals -= (int)exponent;
}

/* Programs drop trailing zeros, and print either so many decimals or so many digits in all. */
static void track_resolution(struct table_clock *clock, struct cell cell)
{
    int significant, decimals;
    count_digits(cell, clock->decimal_mark == ',' ? ',' : '.', &significant, &decimals);
    if (significant > clock->most_digits)
        clock->most_digits = significant;
    if (decimals > clock->most_decimals)
        clock->most_decimals = decimals;
    int by_digits = significant ? clock->most_digits - significant + decimals : clock->most_decimals;
    int kept = by_digits < clock->most_decimals ? by_digits : clock->most_decimals;
    if (kept == clock->resolution_decimals && clock->resolution > 0)
        return;
    clock->resolution_decimals = kept;
    clock->resolution = pow(10, -kept);
    if (clock->unit_s > 0)
        clock->resolution =
            fmax(clock->resolution * clock->unit_s, clock->unit_s == CALENDAR_DAY_S ? 1e-3 : 1e-6);
}

static int read_number(struct table_clock *clock, const struct source *source, struct cell cell)
{
    const char *end = cell.text + cell.length;
    double value;
    if (number_scan(cell.text, end, clock->decimal_mark, &value) != end) {
        struct cell_number number;
        enum cell_kind kind = cell_read(cell, clock->decimal_mark, &number);
        if (kind == CELL_AMBIGUOUS)
            return cell_fail_ambiguous(source, cell);
        if (kind != CELL_NUMBER)
            return CLOCK_NOT_A_TIME;
        if (!clock->decimal_mark)
            clock->decimal_mark = number.decimal_mark;
        value = number.value;
    }
    if (!isfinite(value))
        return CLOCK_NOT_A_TIME;
    if (!clock->started)
        clock->first_number = value;
    clock->elapsed = value - clock->first_number;
    if (clock->unit_s == CALENDAR_DAY_S) /* a double holds such a date to less than a microsecond */
        clock->elapsed = rint(clock->elapsed * CALENDAR_DAY_S * 1e3) / 1e3;
    else if (clock->unit_s > 0)
        clock->elapsed = rint(clock->elapsed * clock->unit_s * 1e6) / 1e6;
    track_resolution(clock, cell);
    return 0;
}

/* From a column of its own, where it may also be 20240131 or a spreadsheet's count of days. */
static void add_date(struct moment *moment, struct cell cell)
{
    struct moment date;
    double number;
    if (number_scan(cell.text, cell.text + cell.length, '.', &number) == cell.text + cell.length &&
        number > 0 && number < 1e8) {
        int whole = (int)number;
        date.day[0] = date.day[1] = whole < 100000
                                        ? whole - CALENDAR_SPREADSHEET_EPOCH
                                        : calendar_day(whole / 10000, whole / 100 % 100, whole % 100);
        date.has_date = date.day[0] != CALENDAR_NO_DAY;
    } else if (!calendar_parse(cell.text, cell.length, &date)) {
        return;
    }
    moment->has_date = date.has_date;
    moment->day[0] = date.day[0];
    moment->day[1] = date.day[1];
}

/* A day that only one order allows settles it, and so does a step to the very next day. */
static void learn_date_order(struct table_clock *clock, const struct moment *now)
{
    bool fits[2];
    for (int order = 0; order < 2; order++)
        fits[order] = now->day[order] != CALENDAR_NO_DAY;
    if (fits[0] && fits[1] && clock->last.has_date) {
        for (int order = 0; order < 2; order++)
            fits[order] = now->day[order] - 1 == clock->last.day[order];
    }
    if (fits[0] != fits[1])
        clock->date_order = fits[0] ? TABLE_DATES_DAY_FIRST : TABLE_DATES_MONTH_FIRST;
}

static int carry_days(struct table_clock *clock, const struct moment *now, const struct source *source)
{
    if (clock->date_order == TABLE_DATES_UNKNOWN)
        learn_date_order(clock, now);
    int order = clock->date_order == TABLE_DATES_MONTH_FIRST;
    if (now->day[order] == CALENDAR_NO_DAY)
        return table_fail(source->table, source->line,
                          "the date is impossible with the %s first; check --date-order",
                          order ? "month" : "day");
    if (!clock->last.has_date)
        return 0;
    int64_t days = now->day[order] - clock->last.day[order];
    if (clock->date_order == TABLE_DATES_UNKNOWN && days != now->day[1] - clock->last.day[1])
        return table_fail(
            source->table, source->line,
            "the date may have the day or the month first; say which with --date-order dmy or mdy");
    clock->carried_us += days * DAY_US;
    return 0;
}

/* A clock without dates turns over at midnight, after 12:59 if it has twelve hours, or after 59:59. */
static int64_t turnover_us(const struct moment *last, const struct moment *now)
{
    int64_t back_us = last->clock_us - now->clock_us;
    if (last->clock_us / HOUR_US == 12 && now->clock_us / HOUR_US == 1)
        return 12 * HOUR_US;
    if (last->clock_us < HOUR_US)
        return back_us > HOUR_US / 60 * 59 ? HOUR_US : 0;
    return back_us > 12 * HOUR_US ? DAY_US : 0;
}

static int settle_two_fields(const struct table_clock *clock, struct moment *now, const struct source *source)
{
    if (clock->unit_s == 1) {
        now->clock_us /= 60;
        now->resolution_s = 1;
    } else if (clock->unit_s != 60) {
        return table_fail(source->table, source->line,
                          "'%s' may be hours and minutes, or minutes and seconds; name the last field's unit "
                          "with --time-unit min or s",
                          cell_shown(source_cell(source, (size_t)clock->column)).text);
    }
    return 0;
}

static int read_moment(struct table_clock *clock, const struct source *source, struct cell cell)
{
    struct moment now;
    if (!calendar_parse(cell.text, cell.length, &now))
        return CLOCK_NOT_A_TIME;
    if (!now.has_date && clock->date_column != CLOCK_NO_COLUMN)
        add_date(&now, source_cell(source, (size_t)clock->date_column));
    int status = 0;
    if (now.has_date)
        status = carry_days(clock, &now, source);
    else if (now.has_two_fields)
        status = settle_two_fields(clock, &now, source);
    if (status < 0)
        return status;
    if (!clock->started)
        clock->first = now;
    else if (!now.has_date || !clock->last.has_date)
        clock->carried_us += turnover_us(&clock->last, &now);
    clock->last = now;
    clock->elapsed = (double)(clock->carried_us + now.clock_us - clock->first.clock_us) / 1e6 -
                     (now.zone_s - clock->first.zone_s);
    if (!clock->started || now.resolution_s < clock->resolution)
        clock->resolution = now.resolution_s;
    return 0;
}

int clock_read(struct table_clock *clock, const struct source *source)
{
    struct cell cell = source_cell(source, (size_t)clock->column);
    int status = (clock->counts ? read_number : read_moment)(clock, source, cell);
    if (status != 0)
        return status;
    clock->started = true;
    if ((clock->unit_s > 0 || !clock->counts) && !(fabs(clock->elapsed) < LONGEST_S))
        return table_fail(source->table, source->line,
                          "the time '%s' is a century from the first row's; check --time-unit",
                          cell_shown(cell).text);
    return 0;
}

static void tell_counted_start(const struct table_clock *clock, struct table *table)
{
    double seconds = clock->first_number * clock->unit_s;
    table->origin_s = seconds;
    if (clock->unit_s == CALENDAR_DAY_S && clock->first_number > CALENDAR_SPREADSHEET_EPOCH &&
        clock->first_number < 1e5) {
        table->start = TABLE_START_LOCAL;
        table->start_us =
            llrint((clock->first_number - CALENDAR_SPREADSHEET_EPOCH) * CALENDAR_DAY_S * 1e3) * 1000;
    } else if (seconds > 6e8 && seconds < 5e9) { /* 1989 to 2128 */
        table->start = TABLE_START_UTC;
        table->start_us = llrint(seconds * 1e6);
    }
}

void clock_tell_start(const struct table_clock *clock, struct table *table)
{
    const struct moment *first = &clock->first;
    if (!clock->started)
        return;
    if (clock->counts) {
        tell_counted_start(clock, table);
        return;
    }
    table->start = TABLE_START_TIME_OF_DAY;
    table->start_us = first->clock_us;
    if (!first->has_date)
        return;
    table->start = first->has_zone ? TABLE_START_UTC : TABLE_START_LOCAL;
    table->start_us +=
        first->day[clock->date_order == TABLE_DATES_MONTH_FIRST] * DAY_US - first->zone_s * INT64_C(1000000);
    if (clock->date_order == TABLE_DATES_UNKNOWN && first->day[0] != first->day[1])
        table->start = TABLE_START_AMBIGUOUS;
}
