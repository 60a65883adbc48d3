/* The table reader's options as the flags of a command line. */
#include <math.h>
#include <string.h>

#include "base/number.h"
#include "formats/table.h"
#include "formats/table/names.h"
#include "formats/table/source.h"

/* The value's place from 1 among the names, or 0. */
static int choice(const char *value, const char *const *names)
{
    for (int i = 0; names[i]; i++) {
        if (strcasecmp(value, names[i]) == 0)
            return i + 1;
    }
    return 0;
}

#define CHOICE(value, ...) choice(value, (const char *const[]){__VA_ARGS__, NULL})

static bool set_rate(struct table_options *options, const char *value)
{
    return number_parse(value, &options->rate_hz) && options->rate_hz >= 1e-4 && options->rate_hz <= 5e5;
}

static bool set_time_column(struct table_options *options, const char *value)
{
    options->time_column = value;
    return value[0] != '\0';
}

static bool set_time_unit(struct table_options *options, const char *value)
{
    options->time_unit_s = name_time_unit_s(value);
    return options->time_unit_s > 0;
}

static bool set_date_order(struct table_options *options, const char *value)
{
    options->date_order = (enum table_date_order)CHOICE(value, "dmy", "mdy");
    return options->date_order != TABLE_DATES_UNKNOWN;
}

static bool set_encoding(struct table_options *options, const char *value)
{
    options->encoding = value;
    return value[0] != '\0';
}

static bool set_separator(struct table_options *options, const char *value)
{
    static const char separators[] = {0, ',', ';', '\t', ' ', '|', SOURCE_NO_SEPARATOR};
    int named = CHOICE(value, "comma", "semicolon", "tab", "space", "bar", "none");
    options->separator = separators[named ? named : CHOICE(value, ",", ";", "\t", " ", "|")];
    return options->separator != 0;
}

static bool set_decimal(struct table_options *options, const char *value)
{
    options->decimal_mark = CHOICE(value, "point", ".") ? '.' : CHOICE(value, "comma", ",") ? ',' : 0;
    return options->decimal_mark != 0;
}

static bool set_header_line(struct table_options *options, const char *value)
{
    double line = -1;
    if (!CHOICE(value, "none") &&
        !(number_parse(value, &line) && line >= 1 && line <= 500 && line == floor(line)))
        return false;
    options->header_line = (long)line;
    return true;
}

static bool set_bad_cells(struct table_options *options, const char *value)
{
    options->bad_cells_are_empty = CHOICE(value, "empty");
    return CHOICE(value, "empty", "fail");
}

static const struct flag {
    const char *name;
    bool (*set)(struct table_options *options, const char *value);
    const char *complaint;
} flags[] = {
    {"rate", set_rate, "--rate takes a number of hertz from 0.0001 to 500000"},
    {"time-column", set_time_column, "--time-column takes a column's name or number"},
    {"time-unit", set_time_unit, "--time-unit takes s, ms, us, ns, min, h or d"},
    {"date-order", set_date_order, "--date-order takes dmy or mdy"},
    {"encoding", set_encoding, "--encoding takes a name that `iconv -l` lists"},
    {"separator", set_separator, "--separator takes comma, semicolon, tab, space, bar or none"},
    {"decimal", set_decimal, "--decimal takes point or comma"},
    {"header-line", set_header_line, "--header-line takes a line's number from 1 to 500, or none"},
    {"bad-cells", set_bad_cells, "--bad-cells takes fail or empty"},
};

static const struct flag *find_flag(const char *name)
{
    for (size_t i = 0; i < sizeof flags / sizeof *flags; i++) {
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
    return flag->set(options, value) ? NULL : flag->complaint;
}
