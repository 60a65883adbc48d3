/* The table reader's options as the flags of a command line. */
#include <math.h>
#include <string.h>

#include "base/choices.h"
#include "base/memory.h"
#include "base/number.h"
#include "columns/names.h"
#include "formats/table.h"
#include "formats/table/told.h"
#include "protocol/time_units.h"

/* This leaves rows for the data among those in which the layout is sought. */
enum { LAST_HEADER_LINE = 500 };

static bool is_word(const char *value, const char *word)
{
    return strcasecmp(value, word) == 0;
}

static bool set_rate(struct table_options *options, const char *value)
{
    if (!number_parse(value, &options->rate_hz))
        return false;
    return told_is_rate(options->rate_hz);
}

static bool set_time_column(struct table_options *options, const char *value)
{
    options->time_column = value;
    return value[0] != '\0';
}

static bool set_time_unit(struct table_options *options, const char *value)
{
    double frequency_hz;
    const char *unit = number_scan(value, strchr(value, '\0'), '.', &frequency_hz);
    if (unit && name_is_like(unit, "Hz") && frequency_hz >= 1 && frequency_hz <= NS_PER_S)
        options->time_unit_s = 1 / frequency_hz;
    else
        options->time_unit_s = name_time_unit_s(value);
    return options->time_unit_s > 0;
}

static bool set_date_order(struct table_options *options, const char *value)
{
    if (is_word(value, "dmy"))
        options->date_order = TABLE_DATES_DAY_FIRST;
    else if (is_word(value, "mdy"))
        options->date_order = TABLE_DATES_MONTH_FIRST;
    else
        options->date_order = TABLE_DATES_UNKNOWN;
    return options->date_order != TABLE_DATES_UNKNOWN;
}

static bool set_encoding(struct table_options *options, const char *value)
{
    options->encoding = value;
    return value[0] != '\0';
}

static char separator_named(const char *value)
{
    if (name_is_one_of(value, CHOICES("comma", ",")))
        return ',';
    if (name_is_one_of(value, CHOICES("semicolon", ";")))
        return ';';
    if (name_is_one_of(value, CHOICES("tab", "\t")))
        return '\t';
    if (name_is_one_of(value, CHOICES("space", " ")))
        return ' ';
    if (name_is_one_of(value, CHOICES("bar", "|")))
        return '|';
    if (is_word(value, "none"))
        return SOURCE_NO_SEPARATOR;
    return '\0';
}

static bool set_separator(struct table_options *options, const char *value)
{
    options->separator = separator_named(value);
    return options->separator != '\0';
}

static bool set_decimal(struct table_options *options, const char *value)
{
    if (name_is_one_of(value, CHOICES("point", ".")))
        options->decimal_mark = '.';
    else if (name_is_one_of(value, CHOICES("comma", ",")))
        options->decimal_mark = ',';
    else
        options->decimal_mark = '\0';
    return options->decimal_mark != '\0';
}

static bool set_header_line(struct table_options *options, const char *value)
{
    if (is_word(value, "none")) {
        options->header_line = -1;
        return true;
    }

    double line;
    if (!number_parse(value, &line) || line != floor(line))
        return false;
    if (line < 1 || line > LAST_HEADER_LINE)
        return false;
    options->header_line = (long)line;
    return true;
}

static bool set_bad_cells(struct table_options *options, const char *value)
{
    options->bad_cells_are_empty = is_word(value, "empty");
    return options->bad_cells_are_empty || is_word(value, "fail");
}

static bool set_meanings(struct table_options *options, const char *value)
{
    options->meanings = value;
    return strchr(value, '=') != NULL;
}

static const struct flag {
    const char *name;
    bool (*set)(struct table_options *options, const char *value);
    const char *complaint;
} flags[] = {
    {"meaning", set_meanings, "--meaning takes entries like CH1=pleth or 3=number:mmHg, with commas"},
    {"rate", set_rate, "--rate takes a number of hertz from 0.0001 to 500000"},
    {"time-column", set_time_column, "--time-column takes a column's name or number"},
    {"time-unit", set_time_unit,
     "--time-unit takes s, ms, us, ns, min, h, d, or a tick's frequency like 32768Hz"},
    {"date-order", set_date_order, "--date-order takes dmy or mdy"},
    {"encoding", set_encoding, "--encoding takes a name that `iconv -l` lists"},
    {"separator", set_separator, "--separator takes comma, semicolon, tab, space, bar or none"},
    {"decimal", set_decimal, "--decimal takes point or comma"},
    {"header-line", set_header_line, "--header-line takes a line's number from 1 to 500, or none"},
    {"bad-cells", set_bad_cells, "--bad-cells takes fail or empty"},
};

static const struct flag *find_flag(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(flags); i++) {
        if (strcmp(flags[i].name, name) == 0)
            return &flags[i];
    }
    return NULL;
}

bool table_option_exists(const char *name)
{
    return find_flag(name) != NULL;
}

const char *table_option_set(struct table_options *options, const char *name, const char *value)
{
    const struct flag *flag = find_flag(name);
    if (!flag)
        return "there is no such option for reading a table";
    if (!flag->set(options, value))
        return flag->complaint;
    return NULL;
}
