/* A workbook stores a date or a time as a number of days. Only the format in the cell's style tells it from
 * any other number. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "formats/xlsx/workbook.h"

/* Spreadsheets allow some 250 formats of a workbook's own, and number them from 164. */
enum { MOST_FORMATS = 4096 };

/* The formats that have a number and no code in the file, by ECMA-376. From 27 to 58 most are East Asian. */
static const struct {
    unsigned first, last;
    enum number_style style;
} built_in[] = {
    {9, 10, STYLE_PERCENT},        {14, 17, STYLE_DATE}, {18, 21, STYLE_TIME},
    {22, 22, STYLE_DATE_AND_TIME}, {27, 31, STYLE_DATE}, {32, 35, STYLE_TIME},
    {36, 36, STYLE_DATE},          {45, 47, STYLE_TIME}, {50, 58, STYLE_DATE},
};

struct style_reading {
    struct xml_visitor visitor;
    struct workbook *workbook;
    unsigned char formats[MOST_FORMATS]; /* an enum number_style for each */
    bool in_cell_styles;
    size_t count;
};

/* Returns the last character of what begins here and is only shown: quoted text, an escaped character, or a
 * colour or locale in brackets. "[h]" is no such thing, but hours without end. */
static const char *skip_literal(const char *code)
{
    const char *end = NULL;
    if (*code == '"')
        end = strchr(code + 1, '"');
    else if (strchr("\\_*", *code) && code[1])
        end = code + 1;
    else if (*code == '[' && code[1 + strspn(code + 1, "hHmMsS")] != ']')
        end = strchr(code, ']');
    return end ? end : code;
}

/* An "m" is a month unless hours or seconds stand beside it, so it decides nothing by itself. */
static enum number_style style_of_code(const char *code)
{
    bool has_date = false;
    bool has_time = false;
    bool has_percent = false;
    for (; *code && *code != ';'; code++) {
        const char *end = skip_literal(code);
        int letter = end == code ? tolower((unsigned char)*code) : 0;
        code = end;

        if (letter == 'd' || letter == 'y')
            has_date = true;
        if (letter == 'h' || letter == 's')
            has_time = true;
        if (letter == '%')
            has_percent = true;
    }

    if (has_date)
        return has_time ? STYLE_DATE_AND_TIME : STYLE_DATE;
    if (has_time)
        return STYLE_TIME;
    return has_percent ? STYLE_PERCENT : STYLE_NUMBER;
}

static void start_element(struct xml_visitor *visitor, const char *name, const char **attributes)
{
    struct style_reading *reading = (struct style_reading *)visitor;
    unsigned long format = strtoul(xml_attribute(attributes, "numFmtId"), NULL, 10);
    if (format >= MOST_FORMATS)
        format = 0;

    /* Conditional formats come after the cells' styles, and are none of theirs. */
    if (strcmp(name, "numFmt") == 0 && reading->count == 0 && format > 0)
        reading->formats[format] = style_of_code(xml_attribute(attributes, "formatCode"));
    if (strcmp(name, "cellXfs") == 0)
        reading->in_cell_styles = true;
    if (strcmp(name, "xf") == 0 && reading->in_cell_styles && reading->count < WORKBOOK_MAX_STYLES)
        reading->workbook->styles[reading->count++] = reading->formats[format];
}

static void end_element(struct xml_visitor *visitor, const char *name)
{
    struct style_reading *reading = (struct style_reading *)visitor;
    if (strcmp(name, "cellXfs") == 0)
        reading->in_cell_styles = false;
}

int workbook_read_styles(struct workbook *workbook, const char *part, int64_t most_bytes)
{
    struct style_reading reading = {.visitor = {.start = start_element, .end = end_element},
                                    .workbook = workbook};
    for (size_t i = 0; i < COUNT_OF(built_in); i++) {
        for (unsigned format = built_in[i].first; format <= built_in[i].last; format++)
            reading.formats[format] = built_in[i].style;
    }
    return package_parse(&workbook->package, part, most_bytes, &reading.visitor);
}
