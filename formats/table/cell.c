#include "formats/table/cell.h"

#include <ctype.h>
#include <math.h>
#include <string.h>
#include <strings.h>

#include "base/calendar.h"
#include "base/number.h"
#include "base/text.h"
#include "base/utf8.h"
#include "columns/names.h"
#include "formats/table/messages.h"

#define DIGITS "0123456789"

enum {
    LONGEST_NUMBER = 96, /* in bytes; a longer cell is text */
    GROUP_DIGITS = 3,    /* between two thousands marks */
};

/* Code points of Unicode. The full-width forms repeat printable ASCII, from '!' to '~'. */
enum {
    THIN_SPACE = 0x2009,
    EN_DASH = 0x2013,
    EM_DASH = 0x2014,
    RIGHT_SINGLE_QUOTE = 0x2019,
    NARROW_NO_BREAK_SPACE = 0x202f,
    MINUS_SIGN = 0x2212,
    FIRST_FULL_WIDTH = 0xff01,
    LAST_FULL_WIDTH = 0xff5e,
};

bool cell_equals(struct cell cell, const char *text)
{
    return strlen(text) == cell.length && strncasecmp(cell.text, text, cell.length) == 0;
}

static bool is_sign(char c)
{
    return c == '-' || c == '+';
}

static bool means_no_value(const char *text)
{
    static const char *const words[] = {"nan",  "-nan", "na",      "n/a", "n.a.", "#n/a", "<na>", "null",
                                        "none", "nil",  "missing", "\\N", "?",    ".",    NULL};
    bool is_dashes = text[strspn(text, "- ")] == '\0';
    return is_dashes || name_is_one_of(text, words);
}

static bool is_fault(const char *text)
{
    static const char *const words[] = {"inf",   "infinity", "∞",      "#DIV/0!", "#VALUE!", "#REF!",
                                        "#NUM!", "#NAME?",   "#NULL!", "#WERT!",  "#NV",     NULL};
    if (is_sign(*text))
        text++;
    return name_is_one_of(text, words);
}

/* What a character stands for in a number, or NUL. */
static char ascii_equivalent(uint32_t code)
{
    if (code == MINUS_SIGN || code == EN_DASH || code == EM_DASH)
        return '-';
    if (code == NARROW_NO_BREAK_SPACE || code == THIN_SPACE || code == RIGHT_SINGLE_QUOTE)
        return ' '; /* each is used as a thousands mark */
    if (code >= FIRST_FULL_WIDTH && code <= LAST_FULL_WIDTH)
        return (char)('!' + (code - FIRST_FULL_WIDTH));
    return '\0';
}

/* Typographic minus signs and spaces, and the digits of East Asian keyboards, become ASCII. The text is
 * valid UTF-8, in which all of them have three bytes and start with E2 or EF. */
static void simplify(char *text)
{
    enum { LENGTH = 3 };
    char *out = text;
    const char *c = text;
    while (*c) {
        char ascii = '\0';
        if (*c == '\xe2' || *c == '\xef')
            ascii = ascii_equivalent(utf8_code_point(c, LENGTH));

        if (ascii) {
            *out++ = ascii;
            c += LENGTH;
        } else {
            *out++ = *c++;
        }
    }
    *out = '\0';
}

/* Whether the marks before `end`, if there are any, set off thousands, as in 12,345,678. */
static bool is_grouped(const char *digits, const char *end)
{
    size_t lead = strspn(digits, DIGITS);
    if (digits + lead == end)
        return true;
    if (lead == 0 || lead > GROUP_DIGITS || *digits == '0')
        return false;

    char mark = digits[lead];
    for (const char *c = digits + lead; c < end; c += 1 + GROUP_DIGITS) {
        if (*c != mark || strspn(c + 1, DIGITS) != GROUP_DIGITS)
            return false;
    }
    return true;
}

/* Finds the decimal mark in [digits, end): `end` if there is none, NULL if that cannot be told. */
static const char *find_decimal_mark(const char *digits, const char *end, char assumed, char *proven)
{
    const char *last = end;
    size_t marks = 0;
    for (const char *c = digits; c < end; c++) {
        if (!isdigit((unsigned char)*c)) {
            last = c;
            marks++;
        }
    }
    if (last == end || (*last != '.' && *last != ','))
        return end;
    if (!is_grouped(digits, end)) {
        *proven = *last;
        return last;
    }
    if (marks > 1)
        return end;

    /* A single mark before three digits, as in 1,234, may be of either kind. */
    if (!assumed)
        return NULL;
    return *last == assumed ? last : end;
}

/* Of an exponent like e-3 that starts the text; else 0. */
static size_t exponent_length(const char *text)
{
    if (text[0] != 'e' && text[0] != 'E')
        return 0;
    size_t lead = 1;
    if (is_sign(text[lead]))
        lead++;
    size_t digits = strspn(text + lead, DIGITS);
    return digits > 0 ? lead + digits : 0;
}

/* What may follow the digits: an exponent, a closing bracket or minus sign, and a unit. The exponent and
 * the sign go into `plain`. Returns false if anything else follows. */
static bool take_tail(const char *c, bool bracketed, char *plain, struct cell_number *number)
{
    size_t exponent = exponent_length(c);
    strncat(plain, c, exponent);
    c += exponent;

    /* Accountants write a negative number as (3) or 3-. */
    if (bracketed && *c != ')')
        return false;
    if (bracketed || *c == '-') {
        plain[0] = '-';
        c++;
    }

    if (*c == ' ')
        c++;
    size_t unit_length = strlen(c);
    if (unit_length >= sizeof number->unit)
        return false;
    if (unit_length > 0 && !name_is_unit(c))
        return false;
    memcpy(number->unit, c, unit_length + 1);
    return true;
}

static enum cell_kind read_typed_number(const char *text, char assumed, struct cell_number *number)
{
    bool bracketed = *text == '(';
    const char *digits = text;
    if (bracketed || is_sign(*text))
        digits++;
    const char *end = digits + strspn(digits, DIGITS ".,' ");
    while (end > digits && end[-1] == ' ')
        end--;

    const char *mark = find_decimal_mark(digits, end, assumed, &number->decimal_mark);
    if (mark && !is_grouped(digits, mark))
        return CELL_TEXT;

    /* The same number with a sign, a decimal point and no thousands marks. */
    char plain[LONGEST_NUMBER + 2] = "";
    char *out = plain;
    *out++ = *text == '-' ? '-' : '+';
    for (const char *c = digits; c < end; c++) {
        if (c == mark)
            *out++ = '.';
        else if (isdigit((unsigned char)*c))
            *out++ = *c;
    }
    if (!take_tail(end, bracketed, plain, number))
        return CELL_TEXT;

    const char *plain_end = strchr(plain, '\0');
    if (number_scan(plain, plain_end, '.', &number->value) != plain_end)
        return CELL_TEXT;
    if (!isfinite(number->value))
        return CELL_FAULT;
    return mark ? CELL_NUMBER : CELL_AMBIGUOUS;
}

enum cell_kind cell_read(struct cell cell, char decimal_mark, struct cell_number *number)
{
    *number = (struct cell_number){.value = NAN};
    if (cell.length == 0)
        return CELL_EMPTY;
    if (cell.length > LONGEST_NUMBER)
        return CELL_TEXT;

    char text[LONGEST_NUMBER + 1];
    text_clean(text, sizeof text, cell.text, cell.length);
    simplify(text);
    if (means_no_value(text))
        return CELL_NO_VALUE;
    enum cell_kind kind = read_typed_number(text, decimal_mark, number);
    if (kind != CELL_TEXT)
        return kind;

    *number = (struct cell_number){.value = NAN};
    if (is_fault(text))
        return CELL_FAULT;
    struct moment moment;
    if (calendar_parse(cell.text, cell.length, &moment))
        return CELL_MOMENT;
    return CELL_TEXT;
}

enum cell_kind cell_read_ungrouped(struct cell cell, struct cell_number *number)
{
    bool has_comma = memchr(cell.text, ',', cell.length) != NULL;
    return cell_read(cell, has_comma ? ',' : '.', number);
}

enum cell_kind cell_kind_of(struct cell cell)
{
    struct cell_number number;
    return cell_read(cell, '.', &number);
}

bool cell_is_numeric(enum cell_kind kind)
{
    return kind == CELL_NUMBER || kind == CELL_AMBIGUOUS || kind == CELL_MOMENT;
}

bool cell_is_value(struct cell cell, enum cell_kind kind)
{
    if (kind == CELL_NO_VALUE)
        return !cell_starts_with(cell, '-');
    return kind == CELL_FAULT || cell_is_numeric(kind);
}

bool cell_starts_comment(struct cell cell)
{
    if (!cell_starts_with(cell, '#') && !cell_starts_with(cell, '`'))
        return false;
    return cell_kind_of(cell) == CELL_TEXT; /* unlike #DIV/0! */
}

/* Inside quotes, a quote is written twice. */
static void undouble_quotes(char *text)
{
    char *quote = strstr(text, "\"\"");
    while (quote) {
        memmove(quote, quote + 1, strlen(quote));
        quote = strstr(quote + 1, "\"\"");
    }
}

void cell_copy(const struct source *source, struct cell cell, char *out, size_t size)
{
    bool is_utf8 = text_clean(out, size, cell.text, cell.length);
    if (!is_utf8)
        table_note(source->table, source->line,
                   "the text is not UTF-8 and was read as Windows-1252; "
                   "if it looks wrong, name its code page with --encoding");
    if (cell.quoted)
        undouble_quotes(out);
}

struct shown_cell cell_shown(struct cell cell)
{
    struct shown_cell shown;
    text_clean(shown.text, sizeof shown.text, cell.text, cell.length);
    return shown;
}

int cell_fail_ambiguous(const struct source *source, struct cell cell)
{
    char separator = source->separator;
    bool may_be_log = separator == SOURCE_NO_SEPARATOR || separator == ' ' || separator == '\t';
    bool may_be_pair = may_be_log && !cell.quoted && memchr(cell.text, ',', cell.length);
    return table_fail(source->table, source->line,
                      "'%s' may have a decimal mark or a thousands mark; "
                      "name the decimal mark with --decimal point or comma%s",
                      cell_shown(cell).text,
                      may_be_pair ? ", or use --separator comma if these are two numbers" : "");
}
