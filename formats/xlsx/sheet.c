/* Writes a sheet as the text that a spreadsheet would save it as, but with every digit, and with dates in
 * ISO 8601. */
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "base/calendar.h"
#include "base/number.h"
#include "base/text.h"
#include "formats/xlsx/workbook.h"
#include "protocol/time_units.h"

enum {
    LARGEST_SHEET_BYTES = 1 << 30, /* unpacked; a full sheet of twenty columns has about 700 MB */
    LAST_ROW = 1 << 20,            /* that a spreadsheet has */
    LETTERS = 26,
    DAYS_FROM_1900_TO_1904 = 1462,
    /* Fewer days than this are a length of time, and more lie beyond the year 9999. */
    FIRST_DATE = 367,
    LAST_DATE = 2958465,
};

struct sheet_writing {
    struct xml_visitor visitor;
    const struct workbook *workbook;
    FILE *out;
    int64_t written_bytes;
    bool has_points;
    bool in_cells; /* A drawing's anchor has an element named "row" too. */
    long rows;     /* that have been begun */
    size_t tabs;   /* in the present row */
    size_t most_tabs;
    bool has_values; /* in the present row */
    bool has_any_value;

    /* The present cell. */
    size_t next_column;
    char type[sizeof "inlineStr"];
    enum number_style style;
    bool in_value, in_pronunciation;
    char value[TABLE_MARKER_SIZE];
    size_t length;
};

static struct recording_source *source_of(const struct sheet_writing *writing)
{
    return writing->workbook->package.source;
}

static void fail_as_damaged(struct sheet_writing *writing)
{
    writing->visitor.status =
        source_fail(source_of(writing), "row %ld of the sheet is damaged", writing->rows);
}

static void put_tabs_until(struct sheet_writing *writing, size_t column)
{
    for (; writing->tabs < column; writing->tabs++) {
        fputc_unlocked('\t', writing->out);
        writing->written_bytes++;
    }
}

/* A sheet leaves out the empty cells at a row's end, which would read like a row that is cut off. An empty
 * row needs a tab too, or it would be passed over, and later samples would move up in time. */
static void end_line(struct sheet_writing *writing)
{
    put_tabs_until(writing, writing->most_tabs);
    if (!writing->has_values)
        put_tabs_until(writing, 1);
    fputc_unlocked('\n', writing->out);
    writing->tabs = 0;
    writing->has_values = false;
}

/* It also leaves empty rows out. Their lines stay, so that a message's line is the sheet's row. */
static void start_row(struct sheet_writing *writing, const char **attributes)
{
    const char *given = xml_attribute(attributes, "r");
    long number = *given ? strtol(given, NULL, 10) : writing->rows + 1;
    if (number <= writing->rows || number > LAST_ROW) {
        fail_as_damaged(writing);
        return;
    }

    for (writing->rows++; writing->rows < number; writing->rows++)
        end_line(writing);
    writing->next_column = 0;
}

static void end_row(struct sheet_writing *writing)
{
    if (writing->tabs > writing->most_tabs)
        writing->most_tabs = writing->tabs;
    end_line(writing);

    /* A shared text costs a cell only its number, so the text can be far larger than the sheet. */
    if (writing->written_bytes > LARGEST_SHEET_BYTES)
        writing->visitor.status = source_refuse_size(
            source_of(writing), "the sheet holds more than %d MiB of text", LARGEST_SHEET_BYTES >> 20);
}

static void start_cell(struct sheet_writing *writing, const char **attributes)
{
    size_t number = 0;
    const char *letter = xml_attribute(attributes, "r");
    for (; *letter >= 'A' && *letter <= 'Z' && number <= TABLE_MAX_COLUMNS; letter++)
        number = number * LETTERS + (size_t)(*letter - 'A' + 1);
    if (number > 0 && number <= writing->next_column && number <= TABLE_MAX_COLUMNS)
        fail_as_damaged(writing);
    writing->next_column = number > 0 ? number : writing->next_column + 1;

    unsigned long style = strtoul(xml_attribute(attributes, "s"), NULL, 10);
    writing->style = style < WORKBOOK_MAX_STYLES ? writing->workbook->styles[style] : STYLE_NUMBER;
    snprintf(writing->type, sizeof writing->type, "%s", xml_attribute(attributes, "t"));
    writing->length = 0;
}

static void put_text(struct sheet_writing *writing, const char *text)
{
    char clean[TABLE_MARKER_SIZE];
    text_clean(clean, sizeof clean, text, strnlen(text, 2 * sizeof clean));
    writing->written_bytes += (int64_t)strlen(clean);
    if (!strchr(clean, '"')) {
        fputs_unlocked(clean, writing->out);
        return;
    }

    fputc_unlocked('"', writing->out);
    for (const char *c = clean; *c; c++) {
        if (*c == '"')
            fputc_unlocked('"', writing->out);
        fputc_unlocked(*c, writing->out);
    }
    fputc_unlocked('"', writing->out);
}

/* The hours go on beyond 24. */
static void put_clock(FILE *out, int64_t ms)
{
    int64_t seconds = ms / MS_PER_S;
    fprintf(out, "%02" PRId64 ":%02" PRId64 ":%02" PRId64, seconds / S_PER_HOUR,
            seconds / S_PER_MINUTE % S_PER_MINUTE, seconds % S_PER_MINUTE);
    if (ms % MS_PER_S != 0)
        fprintf(out, ".%03" PRId64, ms % MS_PER_S);
}

/* A double of days resolves a present date to a microsecond or so, and spreadsheets keep milliseconds. */
static void put_days(const struct sheet_writing *writing, double days)
{
    const int64_t ms_per_day = S_PER_DAY * MS_PER_S;
    int64_t ms = llround(days * (double)ms_per_day);
    if (days < FIRST_DATE) {
        put_clock(writing->out, ms);
        return;
    }

    int64_t day = ms / ms_per_day - CALENDAR_SPREADSHEET_EPOCH;
    if (writing->workbook->counts_from_1904)
        day += DAYS_FROM_1900_TO_1904;
    time_t midnight = day * S_PER_DAY;
    struct tm date;
    char text[sizeof "10000-12-31"] = "";
    strftime(text, sizeof text, "%F", gmtime_r(&midnight, &date));
    fputs_unlocked(text, writing->out);

    if (writing->style != STYLE_DATE || ms % ms_per_day != 0) {
        fputc_unlocked(' ', writing->out);
        put_clock(writing->out, ms % ms_per_day);
    }
}

static void put_number(struct sheet_writing *writing)
{
    double number = NAN;
    if (writing->style != STYLE_NUMBER && !number_parse(writing->value, &number))
        number = NAN;

    if (writing->style == STYLE_PERCENT && !isnan(number)) {
        char text[NUMBER_SIZE + 1];
        *number_print_float(text, (float)(100 * number)) = '\0';
        fprintf(writing->out, "%s%%", text);
        writing->has_points = true;
    } else if (number >= 0 && number <= LAST_DATE) {
        put_days(writing, number);
    } else {
        put_text(writing, writing->value);
        if (strchr(writing->value, '.'))
            writing->has_points = true;
    }
}

static void end_cell(struct sheet_writing *writing)
{
    writing->value[writing->length] = '\0';
    if (writing->length == 0)
        return;
    if (writing->next_column > TABLE_MAX_COLUMNS) {
        writing->visitor.status =
            source_refuse_size(source_of(writing), "the sheet has more than %d columns", TABLE_MAX_COLUMNS);
        return;
    }

    writing->has_values = true;
    writing->has_any_value = true;
    put_tabs_until(writing, writing->next_column - 1);
    if (!writing->type[0] || strcmp(writing->type, "n") == 0) {
        put_number(writing);
        return;
    }

    const char *text = writing->value;
    if (strcmp(writing->type, "s") == 0)
        text = workbook_text(writing->workbook, strtoul(writing->value, NULL, 10));
    if (text)
        put_text(writing, text);
    else
        fail_as_damaged(writing);
}

/* A cell's value is in <v>, or in <t> for a text that is not shared. Its formula is not looked at. */
static void start_element(struct xml_visitor *visitor, const char *name, const char **attributes)
{
    struct sheet_writing *writing = (struct sheet_writing *)visitor;
    if (strcmp(name, "c") == 0)
        start_cell(writing, attributes);
    else if (strcmp(name, "row") == 0 && writing->in_cells)
        start_row(writing, attributes);
    else if (strcmp(name, "rPh") == 0)
        writing->in_pronunciation = true;
    else if (strcmp(name, "sheetData") == 0)
        writing->in_cells = true;
    writing->in_value = (strcmp(name, "v") == 0 || strcmp(name, "t") == 0) && !writing->in_pronunciation;
}

static void take_text(struct xml_visitor *visitor, const char *text, size_t length)
{
    struct sheet_writing *writing = (struct sheet_writing *)visitor;
    if (!writing->in_value)
        return;

    size_t room = sizeof writing->value - 1 - writing->length;
    size_t kept = length < room ? length : room;
    memcpy(writing->value + writing->length, text, kept);
    writing->length += kept;
}

static void end_element(struct xml_visitor *visitor, const char *name)
{
    struct sheet_writing *writing = (struct sheet_writing *)visitor;
    writing->in_value = false;
    if (!writing->in_cells)
        return;

    if (strcmp(name, "c") == 0)
        end_cell(writing);
    else if (strcmp(name, "row") == 0)
        end_row(writing);
    else if (strcmp(name, "rPh") == 0)
        writing->in_pronunciation = false;
    else if (strcmp(name, "sheetData") == 0)
        writing->in_cells = false;
}

int workbook_write_sheet(const struct workbook *workbook, const struct sheet *sheet, FILE *out,
                         bool *has_points)
{
    struct sheet_writing writing = {
        .visitor = {.start = start_element, .text = take_text, .end = end_element},
        .workbook = workbook,
        .out = out,
    };
    int status = package_parse(&workbook->package, sheet->part, LARGEST_SHEET_BYTES, &writing.visitor);
    *has_points = writing.has_points;
    if (status == 0 && !writing.has_any_value)
        return source_fail(workbook->package.source, "the sheet '%s' is empty", sheet->name);
    return status;
}
