#include "formats/table/cell.h"

#include <ctype.h>
#include <math.h>
#include <string.h>
#include <strings.h>

#include "base/calendar.h"
#include "base/number.h"
#include "base/text.h"
#include "formats/table/messages.h"
#include "formats/table/names.h"

enum { LONGEST_NUMBER = 96 };

bool cell_equals(struct cell cell, const char *text)
{
    return strlen(text) == cell.length && strncasecmp(cell.text, text, cell.length) == 0;
}

static bool is_one_of(const char *text, const char *const *words)
{
    for (; *words; words++) {
        if (strcasecmp(text, *words) == 0)
            return true;
    }
    return false;
}

static bool means_no_value(const char *text)
{
    static const char *const words[] = {"nan",  "-nan", "na",      "n/a", "n.a.", "#n/a", "<na>", "null",
                                        "none", "nil",  "missing", "\\N", "?",    ".",    NULL};
    return is_one_of(text, words) || text[strspn(text, "- ")] == '\0';
}

static bool is_fault(const char *text)
{
    static const char *const words[] = {"inf",   "infinity", "∞",      "#DIV/0!", "#VALUE!", "#REF!",
                                        "#NUM!", "#NAME?",   "#NULL!", "#WERT!",  "#NV",     NULL};
    return is_one_of(text + (*text == '-' || *text == '+'), words);
}

/* Typographic minus signs and spaces, and the digits of East Asian keyboards, become ASCII. */
static void simplify(char *text)
{
    char *out = text;
    for (const unsigned char *c = (unsigned char *)text; *c; c += 3) {
        for (; *c && *c != 0xe2 && *c != 0xef; c++)
            *out++ = (char)*c;
        if (!*c)
            break;
        unsigned code = (c[0] & 0xfU) << 12 | (c[1] & 0x3fU) << 6 | (c[2] & 0x3fU);
        if (code == 0x2212 || code == 0x2013 || code == 0x2014)
            *out++ = '-';
        else if (code == 0x202f || code == 0x2009 || code == 0x2019)
            *out++ = ' ';
        else if (code > 0xff00 && code < 0xff5f)
            *out++ = (char)(code - 0xfee0);
        else
            out = (char *)memmove(out, c, 3) + 3;
    }
    *out = '\0';
}

/* Whether the marks before `end` set off thousands, as in 12,345,678. */
static bool is_grouped(const char *digits, const char *end)
{
    size_t lead = strspn(digits, "0123456789");
    if (digits + lead == end)
        return true;
    if (lead == 0 || lead > 3 || *digits == '0')
        return false;
    for (const char *c = digits + lead; c < end; c += 4) {
        if (*c != digits[lead] || strspn(c + 1, "0123456789") != 3)
            return false;
    }
    return true;
}

/* Finds the decimal mark in [digits, end): `end` if there is none, NULL if that is open. */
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
    return !assumed ? NULL : *last == assumed ? last : end;
}

/* What follows the digits: an exponent, a closing bracket or minus sign, and a unit. */
static bool take_tail(const char *c, bool bracketed, char *plain, struct cell_number *number)
{
    if ((*c | 0x20) == 'e' && isdigit((unsigned char)c[1 + (c[1] == '-' || c[1] == '+')])) {
        size_t length = 2 + strspn(c + 2, "0123456789");
        strncat(plain, c, length);
        c += length;
    }
    if (bracketed && *c != ')')
        return false;
    if (bracketed || *c == '-') {
        plain[0] = '-';
        c++;
    }
    c += *c == ' ';
    if (*c && (strlen(c) >= sizeof number->unit || !name_is_unit(c)))
        return false;
    memcpy(number->unit, c, strlen(c) + 1);
    return true;
}

static enum cell_kind read_typed_number(const char *text, char assumed, struct cell_number *number)
{
    const char *digits = text + (*text == '-' || *text == '+' || *text == '(');
    const char *end = digits + strspn(digits, "0123456789.,' ");
    while (end > digits && end[-1] == ' ')
        end--;
    const char *mark = find_decimal_mark(digits, end, assumed, &number->decimal_mark);
    if (mark && !is_grouped(digits, mark))
        return CELL_TEXT;

    char plain[LONGEST_NUMBER + 2] = {*text == '-' ? '-' : '+'}, *out = plain + 1;
    for (const char *c = digits; c < end; c++) {
        if (c == mark || isdigit((unsigned char)*c))
            *out++ = c == mark ? '.' : *c;
    }
    if (!take_tail(end, *text == '(', plain, number) ||
        number_scan(plain, strchr(plain, '\0'), '.', &number->value) != strchr(plain, '\0'))
        return CELL_TEXT;
    return !isfinite(number->value) ? CELL_FAULT : mark ? CELL_NUMBER : CELL_AMBIGUOUS;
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
    return calendar_parse(cell.text, cell.length, &(struct moment){0}) ? CELL_MOMENT : CELL_TEXT;
}

bool cell_is_numeric(enum cell_kind kind)
{
    return kind == CELL_NUMBER || kind == CELL_AMBIGUOUS || kind == CELL_MOMENT;
}

bool cell_starts_comment(struct cell cell)
{
    if (cell.length == 0 || (cell.text[0] != '#' && cell.text[0] != '`'))
        return false;
    return cell_read(cell, '.', &(struct cell_number){0}) == CELL_TEXT;
}

void cell_copy(const struct source *source, struct cell cell, char *out, size_t size)
{
    if (!text_clean(out, size, cell.text, cell.length))
        table_note(source->table, source->line,
                   "the text is not UTF-8 and was read as Windows-1252; if it looks wrong, name its code "
                   "page with --encoding");
    for (char *quote = out; cell.quoted && (quote = strstr(quote, "\"\"")); quote++)
        memmove(quote, quote + 1, strlen(quote));
}

struct shown_cell cell_shown(struct cell cell)
{
    struct shown_cell shown;
    text_clean(shown.text, sizeof shown.text, cell.text, cell.length);
    return shown;
}

int cell_fail_ambiguous(const struct source *source, struct cell cell)
{
    return table_fail(source->table, source->line,
                      "'%s' may have a decimal mark or a thousands mark; name the decimal mark with "
                      "--decimal point or comma",
                      cell_shown(cell).text);
}
