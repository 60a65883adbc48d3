#include "formats/export/csv_cells.h"

#include <math.h>
#include <string.h>

#include "base/number.h"
#include "base/text.h"

#define BYTE_ORDER_MARK "\xef\xbb\xbf"

struct csv_cells csv_begin(FILE *file, bool decimal_comma)
{
    /* Only with a byte-order mark does a spreadsheet take the text for UTF-8. */
    if (decimal_comma)
        fputs(BYTE_ORDER_MARK, file);
    return (struct csv_cells){.file = file, .decimal_comma = decimal_comma};
}

char csv_separator(const struct csv_cells *cells)
{
    return cells->decimal_comma ? ';' : ',';
}

bool csv_may_start_cell(char separator, const char *text, const char *at)
{
    char other_separator = separator == ';' ? ',' : ';';
    return at == text || at[-1] == other_separator;
}

void csv_write_escaped(const struct csv_cells *cells, const char *text)
{
    for (const char *c = text; *c; c++) {
        if (csv_may_start_cell(csv_separator(cells), text, c) && text_looks_like_formula(c))
            putc('\'', cells->file);

        bool is_control = (unsigned char)*c < ' ';
        if (is_control)
            putc(' ', cells->file);
        else if (*c == '"')
            fputs("\"\"", cells->file);
        else
            putc(*c, cells->file);
    }
}

void csv_style_numbers(const struct csv_cells *cells, char *text, const char *end)
{
    if (!cells->decimal_comma)
        return;
    for (; text < end; text++) {
        if (*text == '.')
            *text = ',';
    }
}

static void start_cell(struct csv_cells *cells)
{
    if (cells->row_has_cells)
        putc(csv_separator(cells), cells->file);
    cells->row_has_cells = true;
}

void csv_add_text(struct csv_cells *cells, const char *text)
{
    start_cell(cells);
    if (!text)
        return;

    bool needs_quotes = strpbrk(text, ",;\"") || text_looks_like_formula(text);
    if (needs_quotes)
        putc('"', cells->file);
    csv_write_escaped(cells, text);
    if (needs_quotes)
        putc('"', cells->file);
}

void csv_add_number(struct csv_cells *cells, double value)
{
    start_cell(cells);
    if (!isfinite(value))
        return;

    char text[NUMBER_SIZE];
    int length = snprintf(text, sizeof text, "%.15g", value);
    csv_style_numbers(cells, text, text + length);
    fputs(text, cells->file);
}

void csv_end_row(struct csv_cells *cells)
{
    putc('\n', cells->file);
    cells->row_has_cells = false;
}
