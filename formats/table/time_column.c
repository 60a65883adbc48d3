#include "formats/table/time_column.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "formats/table/cell.h"
#include "formats/table/messages.h"
#include "protocol/time_units.h"

#define HALF_DAY_US (12 * US_PER_HOUR)

/* The longest that a table may last: about a century, which is far from overflow in microseconds. */
static const double LONGEST_S = 3e9;

/* A first time between these, the years 1989 and 2128, counts from the Unix epoch. */
static const double EARLIEST_UNIX_TIME_S = 6e8;
static const double LATEST_UNIX_TIME_S = 5e9;

/* Without a unit, Unix time is recognised from 1998 to 2096, and a spreadsheet's date from 1982 to 2119. */
static const double EARLIEST_RECENT_UNIX_TIME_S = 9e8;
static const double LATEST_RECENT_UNIX_TIME_S = 4e9;
static const double EARLIEST_RECENT_DATE_DAYS = 30000;
static const double LATEST_RECENT_DATE_DAYS = 80000;

/* Polar's sensors count nanoseconds from the year 2000, and from 2019 where their clock was never set. Unix
 * time in nanoseconds is later than any such count until 2030. */
static const double YEAR_2000_S = 946684800;
static const double EARLIEST_SET_CLOCK_S = 6.3e8;

/* A board's clock starts over after 16 or 32 bits, within this share of its range from the end. A counter of
 * rows has at least four bits. */
static const double OVERFLOW_SHARE = 1.0 / 32;
enum { SHORTEST_COUNTER = 16 };
/* Lost rows may take up most of a byte's range, but not half of a longer one. */
enum { LONGEST_SHORT_COUNTER = 256 };
/* After a longer step than this many of its longest so far, the board has rather restarted. A choice. */
enum { OVERFLOW_STEPS = 3 };

enum { DAYS_OF_A_YEAR = 365 };

enum {
    EXPONENT_LIMIT = 100,          /* an exponent of three digits says nothing useful about a resolution */
    PACKED_DATE_LIMIT = 100000000, /* a date like 20240131 has eight digits */
};

bool is_spreadsheet_date(double days)
{
    return days > CALENDAR_SPREADSHEET_EPOCH && days < SPREADSHEET_DAY_LIMIT;
}

bool is_recent_spreadsheet_date(double days)
{
    return days > EARLIEST_RECENT_DATE_DAYS && days < LATEST_RECENT_DATE_DAYS;
}

bool is_recent_unix_time(double seconds)
{
    return seconds > EARLIEST_RECENT_UNIX_TIME_S && seconds < LATEST_RECENT_UNIX_TIME_S;
}

int64_t spreadsheet_date_us(double days)
{
    return llrint((days - CALENDAR_SPREADSHEET_EPOCH) * S_PER_DAY * MS_PER_S) * US_PER_MS;
}

struct digit_count {
    int significant, decimals;
};

/* Both 100.01 and 1.0001e2 have 5 significant digits and 2 decimals. */
static struct digit_count count_digits(struct cell cell, char decimal_mark)
{
    struct digit_count count = {0};
    const char *c = cell.text;
    const char *end = c + cell.length;
    bool in_fraction = false;
    for (; c < end; c++) {
        if (*c >= '0' && *c <= '9') {
            if (count.significant > 0 || *c != '0')
                count.significant++;
            if (in_fraction)
                count.decimals++;
        } else if (*c == decimal_mark) {
            in_fraction = true;
        } else if (*c == 'e' || *c == 'E') {
            break;
        }
    }

    double exponent;
    bool has_exponent = c < end && number_scan(c + 1, end, '.', &exponent);
    if (has_exponent && fabs(exponent) < EXPONENT_LIMIT)
        count.decimals -= (int)exponent;
    return count;
}

/* Times are kept to the microsecond. A double holds a date in days hardly better than that, so those are
 * kept to the millisecond. */
static double ticks_per_second(const struct time_column *time)
{
    return time->unit_s == S_PER_DAY ? MS_PER_S : US_PER_S;
}

/* Nearly every time has as many digits as the one before, on either side of its mark. Seeing that is much
 * quicker than counting them. */
static bool has_last_shape(const struct time_column *time, struct cell cell, char decimal_mark)
{
    if (cell.length != time->plain_length || cell.text[0] < '1' || cell.text[0] > '9')
        return false;
    if (time->plain_decimals > 0 && cell.text[cell.length - 1 - time->plain_decimals] != decimal_mark)
        return false;

    /* An exponent would end in a letter or a sign and one or two digits. */
    for (size_t i = cell.length > 3 ? cell.length - 3 : 0; i < cell.length; i++) {
        if (cell.text[i] > '9' || cell.text[i] == '-' || cell.text[i] == '+')
            return false;
    }
    return time->plain_decimals > 0 || !memchr(cell.text, decimal_mark, cell.length);
}

/* Programs drop trailing zeros, and print either so many decimals or so many digits in all. */
static void track_resolution(struct time_column *time, struct cell cell)
{
    char decimal_mark = time->decimal_mark == ',' ? ',' : '.';
    if (has_last_shape(time, cell, decimal_mark))
        return;

    struct digit_count count = count_digits(cell, decimal_mark);
    bool is_plain = count.decimals >= 0 && count.decimals < count.significant &&
                    (size_t)count.significant + (count.decimals > 0) == cell.length;
    time->plain_length = is_plain ? cell.length : 0;
    time->plain_decimals = is_plain ? (size_t)count.decimals : 0;
    if (count.significant > time->most_digits)
        time->most_digits = count.significant;
    if (count.decimals > time->most_decimals)
        time->most_decimals = count.decimals;

    int decimals = time->most_decimals;
    int decimals_by_digits = time->most_digits - count.significant + count.decimals;
    if (count.significant > 0 && decimals_by_digits < decimals)
        decimals = decimals_by_digits;
    if (decimals == time->resolution_decimals && time->resolution > 0)
        return;

    time->resolution_decimals = decimals;
    time->resolution = pow(10, -decimals);
    if (time->unit_s > 0)
        time->resolution = fmax(time->resolution * time->unit_s, 1 / ticks_per_second(time));
}

/* The range after which a counter has started over, or 0 if it has just run backwards. */
static double overflow_of(const struct time_column *time, double value)
{
    if (time->counts_rows) {
        double range = fmax(SHORTEST_COUNTER, exp2(ceil(log2(time->highest + 1))));
        bool falls_far = time->last_number - value > range / 2;
        return range <= LONGEST_SHORT_COUNTER || falls_far ? range : 0;
    }

    static const double ranges[] = {0x1p16, 0x1p32};
    bool is_board_clock = time->unit_s < 1 && value >= 0 && value == floor(value);
    for (size_t i = 0; i < COUNT_OF(ranges) && is_board_clock; i++) {
        double step = value + ranges[i] - time->last_number;
        bool is_usual = time->longest_step == 0 || step <= OVERFLOW_STEPS * time->longest_step;
        if (time->highest < ranges[i] && step < OVERFLOW_SHARE * fmin(ranges[i], 0x1p26) && is_usual)
            return ranges[i];
    }
    return 0;
}

/* Takes a local time as written, and returns the true time since the first row. */
static double follow_local_time(struct time_column *time, bool is_dated, int64_t first_us,
                                int64_t on_clock_us)
{
    struct clock_step step = {
        .is_dated = is_dated,
        .first_us = first_us,
        .from_us = first_us + time->on_clock_us,
        .to_us = first_us + on_clock_us,
    };
    summer_time_follow(&time->summer_time, &step);
    time->on_clock_us = on_clock_us;
    return (double)(on_clock_us - time->summer_time.shift_us) / US_PER_S;
}

static int read_number(struct time_column *time, const struct source *source, struct cell cell)
{
    double value;
    if (!cell_scan(cell, time->decimal_mark, &value)) {
        struct cell_number number;
        enum cell_kind kind = cell_read(cell, time->decimal_mark, &number);
        if (kind == CELL_AMBIGUOUS)
            return cell_fail_ambiguous(source, cell);
        if (kind != CELL_NUMBER)
            return NOT_A_TIME;
        if (!time->decimal_mark)
            time->decimal_mark = number.decimal_mark;
        value = number.value;
    }
    if (!isfinite(value))
        return NOT_A_TIME;

    if (!time->started)
        time->first_number = value;
    else if (value < time->last_number)
        time->carried += overflow_of(time, value);
    else if (value - time->last_number > time->longest_step)
        time->longest_step = value - time->last_number;
    time->last_number = value;
    if (value > time->highest)
        time->highest = value;

    time->elapsed = value + time->carried - time->first_number;
    if (time->unit_s > 0) {
        double ticks = ticks_per_second(time);
        time->elapsed = rint(time->elapsed * time->unit_s * ticks) / ticks;
    }
    if (time->unit_s == S_PER_DAY && is_spreadsheet_date(time->first_number) && is_spreadsheet_date(value))
        time->elapsed = follow_local_time(time, true, spreadsheet_date_us(time->first_number),
                                          llrint(time->elapsed * US_PER_S));
    track_resolution(time, cell);
    return 0;
}

/* From a spreadsheet's count of days, or from digits like 20240131. */
static int32_t day_from_number(int number)
{
    if (number < SPREADSHEET_DAY_LIMIT)
        return number - CALENDAR_SPREADSHEET_EPOCH;
    int year = number / 10000;
    int month = number / 100 % 100;
    int day = number % 100;
    return calendar_day(year, month, day);
}

/* From a column of its own. */
static void add_date(struct moment *moment, struct cell cell)
{
    struct moment date;
    double number;
    bool is_number = cell_scan(cell, '.', &number);
    if (is_number && number > 0 && number < PACKED_DATE_LIMIT) {
        int32_t day = day_from_number((int)number);
        date = (struct moment){.has_date = day != CALENDAR_NO_DAY, .day = {day, day}};
    } else if (!calendar_parse(cell.text, cell.length, &date)) {
        return;
    }

    moment->has_date = date.has_date;
    moment->day[DAY_FIRST] = date.day[DAY_FIRST];
    moment->day[MONTH_FIRST] = date.day[MONTH_FIRST];
}

/* A day that only one order allows settles it, and so does a step to the very next day. */
static void learn_date_order(struct time_column *time, const struct moment *now)
{
    bool day_first_fits = now->day[DAY_FIRST] != CALENDAR_NO_DAY;
    bool month_first_fits = now->day[MONTH_FIRST] != CALENDAR_NO_DAY;
    if (day_first_fits && month_first_fits && time->last.has_date) {
        day_first_fits = now->day[DAY_FIRST] - 1 == time->last.day[DAY_FIRST];
        month_first_fits = now->day[MONTH_FIRST] - 1 == time->last.day[MONTH_FIRST];
    }
    if (day_first_fits != month_first_fits)
        time->date_order = day_first_fits ? TABLE_DATES_DAY_FIRST : TABLE_DATES_MONTH_FIRST;
}

/* While the order is unknown, the day counts as first. */
static int day_index(const struct time_column *time)
{
    return time->date_order == TABLE_DATES_MONTH_FIRST ? MONTH_FIRST : DAY_FIRST;
}

static int carry_days(struct time_column *time, const struct moment *now, const struct source *source)
{
    if (time->date_order == TABLE_DATES_UNKNOWN)
        learn_date_order(time, now);
    int order = day_index(time);
    if (now->day[order] == CALENDAR_NO_DAY)
        return table_fail(source->table, source->line,
                          "the date is impossible with the %s first; check --date-order",
                          order == MONTH_FIRST ? "month" : "day");
    if (!time->last.has_date)
        return 0;

    /* An unknown order does no harm as long as both give the same step. */
    int64_t days = now->day[order] - time->last.day[order];
    if (time->date_order == TABLE_DATES_UNKNOWN &&
        days != now->day[MONTH_FIRST] - time->last.day[MONTH_FIRST])
        return table_fail(source->table, source->line,
                          "the date may have the day or the month first; "
                          "say which with --date-order dmy or mdy");

    /* A month's pause that ends just after midnight is less likely than the wrong order. */
    int other = order == DAY_FIRST ? MONTH_FIRST : DAY_FIRST;
    bool has_other = now->day[other] != CALENDAR_NO_DAY && time->last.day[other] != CALENDAR_NO_DAY;
    bool passes_midnight = time->last.clock_us - now->clock_us > HALF_DAY_US;
    if (days != 1 && has_other && passes_midnight && now->day[other] - time->last.day[other] == 1)
        return table_fail(source->table, source->line,
                          "with the %s first, the date jumps by %lld days at midnight; use --date-order %s",
                          order == MONTH_FIRST ? "month" : "day", (long long)days,
                          order == MONTH_FIRST ? "dmy" : "mdy");
    if (passes_midnight && (days == DAYS_OF_A_YEAR || days == DAYS_OF_A_YEAR + 1))
        return table_fail(source->table, source->line,
                          "the date jumps by a year at midnight; write its year with four digits");
    time->carried_us += days * US_PER_DAY;
    return 0;
}

/* A clock without dates turns over at midnight, after 12:59 if it has twelve hours, or after 59:59. */
static int64_t turnover_us(const struct moment *last, const struct moment *now)
{
    if (last->clock_us / US_PER_HOUR == 12 && now->clock_us / US_PER_HOUR == 1)
        return HALF_DAY_US;

    int64_t back_us = last->clock_us - now->clock_us;
    if (last->clock_us < US_PER_HOUR)
        return back_us > US_PER_HOUR - US_PER_MINUTE ? US_PER_HOUR : 0;
    return back_us > HALF_DAY_US ? US_PER_DAY : 0;
}

/* The calendar reads 12:34 as hours and minutes. Only the column's unit can say whether that is right. */
static int settle_two_fields(const struct time_column *time, struct moment *now, const struct source *source)
{
    if (time->unit_s == S_PER_MINUTE)
        return 0;
    if (time->unit_s == 1) {
        now->clock_us /= S_PER_MINUTE;
        now->resolution_s = 1;
        return 0;
    }
    return table_fail(source->table, source->line,
                      "'%s' may be hours and minutes, or minutes and seconds; "
                      "name the last field's unit with --time-unit min or s",
                      cell_shown(source_cell(source, (size_t)time->column)).text);
}

static bool has_open_order(const struct time_column *time)
{
    const struct moment *first = &time->first;
    return first->day[DAY_FIRST] != first->day[MONTH_FIRST] && time->date_order == TABLE_DATES_UNKNOWN;
}

static double since_first_s(struct time_column *time, const struct moment *now)
{
    const struct moment *first = &time->first;
    int64_t on_clock_us = time->carried_us + now->clock_us - first->clock_us;
    if (now->has_zone || time->is_elapsed)
        return (double)on_clock_us / US_PER_S - (now->zone_s - first->zone_s);

    int32_t day = first->has_date ? first->day[day_index(time)] : time->first_day;
    bool is_dated = first->has_date ? !has_open_order(time) : time->knows_first_day;
    if (!is_dated || day == CALENDAR_NO_DAY)
        return follow_local_time(time, false, first->clock_us, on_clock_us);
    return follow_local_time(time, true, day * US_PER_DAY + first->clock_us, on_clock_us);
}

/* The parts are put together as one text, so that they are checked as any other time is. */
static bool parse_parts(const struct clock_parts *parts, const struct source *source, struct moment *moment)
{
    static const char marks_after[CLOCK_PARTS] = {'-', '-', ' ', ':', ':', ' '};
    enum { LONGEST_PART = 12 };
    char text[CLOCK_PARTS * (LONGEST_PART + 1) + sizeof "20"];
    char *end = text;
    for (int part = parts->has_date ? PART_YEAR : PART_HOUR; part < CLOCK_PARTS; part++) {
        struct cell cell = source_cell(source, (size_t)parts->columns[part]);
        if (cell.length == 0 || cell.length > LONGEST_PART)
            return false;
        if (part == PART_YEAR && cell.length == 2)
            end = stpcpy(end, "20");
        end = mempcpy(end, cell.text, cell.length);
        *end++ = marks_after[part];
    }
    return calendar_parse(text, (size_t)(end - text), moment);
}

/* Clock chips count years in two digits, and sketches print 25-03-14 for 14 March as well as for 25 March. */
static bool may_have_year_first(struct cell date)
{
    size_t length = strlen("00-00-00");
    if (date.length < length || (date.length > length && !strchr(" T,", date.text[length])))
        return false;
    const char *middle = date.text + strlen("00-");
    bool has_month_in_middle = memcmp(middle, "12", strlen("12")) <= 0;
    return middle[-1] == '-' && middle[strlen("12")] == '-' && has_month_in_middle;
}

static int read_moment(struct time_column *time, const struct source *source, struct cell cell)
{
    struct moment now;
    bool is_moment = time->parts.has_clock ? parse_parts(&time->parts, source, &now)
                                           : calendar_parse(cell.text, cell.length, &now);
    if (!is_moment)
        return NOT_A_TIME;
    struct cell date = cell;
    if (!now.has_date && time->date_column != NO_COLUMN) {
        date = source_cell(source, (size_t)time->date_column);
        add_date(&now, date);
    }
    if (!time->started)
        time->year_may_lead = now.has_date && may_have_year_first(date);

    int status = 0;
    if (now.has_date)
        status = carry_days(time, &now, source);
    else if (now.has_two_fields)
        status = settle_two_fields(time, &now, source);
    if (status < 0)
        return status;

    if (!time->started)
        time->first = now;
    else if (!now.has_date || !time->last.has_date)
        time->carried_us += turnover_us(&time->last, &now);
    time->last = now;

    time->elapsed = since_first_s(time, &now);
    if (!time->started || now.resolution_s < time->resolution)
        time->resolution = now.resolution_s;
    return 0;
}

int time_column_read(struct time_column *time, const struct source *source)
{
    struct cell cell = source_cell(source, (size_t)time->column);
    int status;
    if (time->holds_numbers)
        status = read_number(time, source, cell);
    else
        status = read_moment(time, source, cell);
    if (status != 0)
        return status;
    time->started = true;

    bool is_in_seconds = time->unit_s > 0 || !time->holds_numbers;
    bool is_plausible = fabs(time->elapsed) < LONGEST_S;
    if (is_in_seconds && !is_plausible)
        return table_fail(source->table, source->line,
                          "the time '%s' is a century from the first row's; check --time-unit",
                          cell_shown(cell).text);
    return 0;
}

static void set_start_from_number(const struct time_column *time, struct table *table)
{
    double seconds = time->first_number * time->unit_s;

    if (time->unit_s == S_PER_DAY && is_spreadsheet_date(time->first_number)) {
        table->start.kind = START_LOCAL;
        table->start.us = spreadsheet_date_us(time->first_number);
    } else if (time->unit_s < 1.0 / US_PER_S && seconds < YEAR_2000_S) {
        if (seconds < EARLIEST_SET_CLOCK_S)
            return;
        table->start.kind = START_LOCAL;
        table->start.us = llrint((seconds + YEAR_2000_S) * US_PER_S);
        table->start.doubt =
            "the time was taken to count from the year 2000, as that of Polar's sensors does";
    } else if (seconds > EARLIEST_UNIX_TIME_S && seconds < LATEST_UNIX_TIME_S) {
        table->start.kind = START_UTC;
        table->start.us = llrint(seconds * US_PER_S);
    }
}

static void set_start_from_moment(const struct time_column *time, struct table *table)
{
    const struct moment *first = &time->first;
    if (time->is_elapsed && !first->has_date)
        return;
    table->start.doubt = NULL;
    if (time->year_may_lead)
        table->start.doubt = "the date was read with its year last, but may have it first";
    table->start.us = first->clock_us;
    if (!first->has_date) {
        table->start.kind = START_TIME_OF_DAY;
        return;
    }

    table->start.us += first->day[day_index(time)] * US_PER_DAY - first->zone_s * US_PER_S;
    if (has_open_order(time))
        table->start.kind = START_AMBIGUOUS;
    else if (first->has_zone)
        table->start.kind = START_UTC;
    else
        table->start.kind = START_LOCAL;
}

void time_column_set_start(const struct time_column *time, struct table *table)
{
    if (!time->started)
        return;
    if (time->holds_numbers)
        set_start_from_number(time, table);
    else
        set_start_from_moment(time, table);
}

double time_column_first_s(const struct time_column *time)
{
    if (time->holds_numbers)
        return time->first_number * time->unit_s;
    return (double)time->first.clock_us / US_PER_S;
}
