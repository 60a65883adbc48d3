#include "protocol/number_line.h"

#include <math.h>
#include <stdint.h>
#include <string.h>

#include "protocol/text/cursor.h"

/* Characters. Those of <ctype.h> would depend on the locale. */

static char lower_case(char character)
{
    return character >= 'A' && character <= 'Z' ? (char)(character - 'A' + 'a') : character;
}

/* Any byte beyond ASCII counts, for the sake of names and units in UTF-8. */
static bool is_letter(char character)
{
    char lower = lower_case(character);
    return (lower >= 'a' && lower <= 'z') || character == '_' || (uint8_t)character >= 0x80;
}

static bool is_separator(char character)
{
    return is_one_of(character, ",;|");
}

/* The cursor */

static size_t take_digits(struct cursor *cursor)
{
    return take_all_of(cursor, DIGITS);
}

static bool is_at_value_end(const struct cursor *cursor)
{
    return cursor->at == cursor->end || is_separator(*cursor->at) || is_one_of(*cursor->at, " \t]");
}

/* Takes the first of these lower-case words that stands here, in any case, as a whole word. */
static bool take_word(struct cursor *cursor, const char *const *words)
{
    for (; *words; words++) {
        struct cursor ahead = *cursor;
        const char *rest = *words;
        while (*rest && lower_case(peek(&ahead)) == *rest) {
            rest++;
            ahead.at++;
        }
        if (*rest == '\0' && is_at_value_end(&ahead)) {
            *cursor = ahead;
            return true;
        }
    }
    return false;
}

static void trim(struct cursor *cursor)
{
    take_all_of(cursor, " \t\r\n");
    while (cursor->end > cursor->at && is_one_of(cursor->end[-1], " \t\r\n"))
        cursor->end--;
}

static struct line_span span_between(const char *start, const char *end)
{
    struct cursor part = {start, end};
    trim(&part);
    return (struct line_span){part.at, (size_t)(part.end - part.at)};
}

/* What surrounds the values */

static bool take_time_of_day(struct cursor *cursor)
{
    static const char *const halves_of_day[] = {"am", "pm", NULL};

    size_t hour_digits = take_digits(cursor);
    if (hour_digits < 1 || hour_digits > 2)
        return false;
    for (int part = 0; part < 2; part++) {
        if (!take_one_of(cursor, ":") || take_digits(cursor) != 2)
            return false;
    }
    if (take_one_of(cursor, ".:"))
        take_digits(cursor);
    if (!take_one_of(cursor, "Z") && take_one_of(cursor, "+"))
        take_all_of(cursor, "0123456789:");

    struct cursor ahead = *cursor;
    skip_blanks(&ahead);
    if (take_word(&ahead, halves_of_day))
        *cursor = ahead;
    return true;
}

static void skip_date(struct cursor *cursor)
{
    struct cursor ahead = *cursor;
    for (int part = 0; part < 2; part++) {
        if (!take_digits(&ahead) || !take_one_of(&ahead, "-/."))
            return;
    }
    if (take_digits(&ahead) && take_all_of(&ahead, " \t,T"))
        *cursor = ahead;
}

/* The Arduino IDE ends its stamp with "->", PlatformIO with ">", and minicom puts it in brackets. */
static struct line_span take_stamp(struct cursor *cursor)
{
    struct cursor ahead = *cursor;
    bool is_bracketed = take_one_of(&ahead, "[");
    const char *start = ahead.at;

    skip_date(&ahead);
    if (!take_time_of_day(&ahead))
        return (struct line_span){0};
    struct line_span stamp = span_between(start, ahead.at);
    if (is_bracketed && !take_one_of(&ahead, "]"))
        return (struct line_span){0};

    skip_blanks(&ahead);
    if (ahead.end - ahead.at >= 2 && memcmp(ahead.at, "->", 2) == 0)
        ahead.at++;
    take_one_of(&ahead, ">,;|");
    skip_blanks(&ahead);
    *cursor = ahead;
    return stamp;
}

static void strip_brackets(struct cursor *cursor)
{
    static const char pairs[][2] = {{'(', ')'}, {'[', ']'}, {'{', '}'}, {'<', '>'}};

    for (size_t i = 0; i < sizeof pairs / sizeof pairs[0]; i++) {
        if (peek(cursor) == pairs[i][0] && cursor->end[-1] == pairs[i][1]) {
            cursor->at++;
            cursor->end--;
            trim(cursor);
            return;
        }
    }
}

/* Empties the line, takes the stamp, and leaves the cursor around the rest. False for a control character. */
static bool begin_line(struct cursor *cursor, struct number_line *line)
{
    trim(cursor);
    line->stamp = take_stamp(cursor);
    line->remark = (struct line_span){0};
    line->count = 0;
    strip_brackets(cursor);

    for (const char *at = cursor->at; at < cursor->end; at++) {
        bool is_control = (uint8_t)*at < ' ' || *at == 0x7f;
        if (is_control && *at != '\t')
            return false;
    }
    return true;
}

/* One value */

static int take_exponent(struct cursor *cursor)
{
    enum { MAX_EXPONENT_DIGITS = 3 };

    struct cursor ahead = *cursor;
    if (!take_one_of(&ahead, "eE"))
        return 0;
    int sign = peek(&ahead) == '-' ? -1 : 1;
    take_one_of(&ahead, "+-");

    const char *digit = ahead.at;
    size_t digits = take_digits(&ahead);
    if (digits < 1 || digits > MAX_EXPONENT_DIGITS)
        return 0;

    int exponent = 0;
    for (; digit < ahead.at; digit++)
        exponent = 10 * exponent + (*digit - '0');
    *cursor = ahead;
    return sign * exponent;
}

/* strtod() follows the locale, and takes heap on a microcontroller. Up to 15 digits and 22 decimals this
 * gives the same result, since the digits and the power of ten are then both exact. */
static bool take_number(struct cursor *cursor, double *number)
{
    struct cursor ahead = *cursor;
    double sign = peek(&ahead) == '-' ? -1 : 1;
    take_one_of(&ahead, "+-");

    const char *start = ahead.at;
    size_t whole_digits = take_digits(&ahead);
    size_t decimals = take_one_of(&ahead, ".") ? take_digits(&ahead) : 0;
    if (whole_digits + decimals == 0)
        return false;

    double digits = 0;
    for (const char *at = start; at < ahead.at; at++) {
        if (is_digit(*at))
            digits = 10 * digits + (*at - '0');
    }
    double exponent = take_exponent(&ahead) - (double)decimals;
    double scale = pow(10, fabs(exponent));
    *number = sign * (exponent < 0 ? digits / scale : digits * scale);
    *cursor = ahead;
    return true;
}

/* Arduino prints nan, inf and ovf, Python None, and JSON null. Monitors print dashes. */
static bool take_none(struct cursor *cursor)
{
    static const char *const words[] = {"nan", "inf", "ovf", "null", "none", NULL};

    struct cursor ahead = *cursor;
    take_one_of(&ahead, "+-");
    if (take_word(&ahead, words)) {
        *cursor = ahead;
        return true;
    }

    const char *start = cursor->at;
    size_t size = take_all_of(cursor, "+-.");
    return size >= 2 && memchr(start, '-', size);
}

/* A unit that stands apart could be the first word of the next label, so only these count as one. */
static struct line_span take_unit(struct cursor *cursor)
{
    static const char *const apart[] = {"%", "bpm", "s", "ms", "us", "hz", "v", "mv", "mmhg", "°c", NULL};

    /* Teleplot's sign for a unit. */
    if (cursor->end - cursor->at > (ptrdiff_t)strlen("§") && memcmp(cursor->at, "§", strlen("§")) == 0)
        cursor->at += strlen("§");

    const char *start = cursor->at;
    if (is_letter(peek(cursor)) || peek(cursor) == '%') {
        while (is_letter(peek(cursor)) || is_one_of(peek(cursor), "%/"))
            cursor->at++;
        return span_between(start, cursor->at);
    }

    struct cursor ahead = *cursor;
    take_all_of(&ahead, " ");
    if (!take_word(&ahead, apart))
        return (struct line_span){0};

    struct cursor next = ahead;
    skip_blanks(&next);
    if (is_one_of(peek(&next), "=:"))
        return (struct line_span){0};
    *cursor = ahead;
    return span_between(start, cursor->at);
}

static bool take_number_or_none(struct cursor *cursor, struct line_value *value)
{
    struct cursor ahead = *cursor;
    double number = NAN;
    if (!take_number(&ahead, &number) && !take_none(&ahead))
        return false;

    struct line_span text = span_between(cursor->at, ahead.at);
    struct line_span unit = take_unit(&ahead);
    /* "0xff" is no zero with a unit. */
    bool is_hexadecimal = number == 0 && unit.size > 1 && lower_case(unit.text[0]) == 'x';
    if (is_hexadecimal || !is_at_value_end(&ahead))
        return false;

    value->kind = isfinite(number) ? LINE_VALUE_NUMBER : LINE_VALUE_NONE;
    value->number = isfinite(number) ? number : NAN;
    value->text = text;
    value->unit = unit;
    *cursor = ahead;
    return true;
}

static bool take_other_word(struct cursor *cursor, struct line_value *value)
{
    const char *start = cursor->at;
    while (!is_at_value_end(cursor)) {
        /* Two values have run together. */
        if (is_one_of(*cursor->at, "=:["))
            return false;
        cursor->at++;
    }
    value->kind = LINE_VALUE_WORD;
    value->text = span_between(start, cursor->at);
    return value->text.size > 0;
}

static bool take_name(struct cursor *cursor, const char *punctuation, struct line_span *name)
{
    bool is_quoted = take_one_of(cursor, "\"'");
    const char *start = cursor->at;
    if (!is_letter(peek(cursor)))
        return false;
    while (is_letter(peek(cursor)) || is_digit(peek(cursor)) || is_one_of(peek(cursor), punctuation))
        cursor->at++;

    *name = span_between(start, cursor->at);
    return !is_quoted || take_one_of(cursor, "\"'");
}

static bool is_at_label(struct cursor cursor)
{
    struct line_span name;
    return take_name(&cursor, "", &name) && take_one_of(&cursor, "=:");
}

static bool take_labelled_value(struct cursor *cursor, struct line_value *value)
{
    take_one_of(cursor, ">"); /* the mark by which Teleplot knows a value */
    if (!take_name(cursor, " ()/%.-", &value->label))
        return false;

    bool is_bracketed = take_one_of(cursor, "[");
    if (!is_bracketed && !take_one_of(cursor, "=:"))
        return false;
    bool has_blanks = take_all_of(cursor, " \t") > 0;

    /* As in "SN= SPO2=96", or in "MAX30102: red=1". */
    if (has_blanks && !is_bracketed && is_at_label(*cursor)) {
        value->kind = LINE_VALUE_WORD;
        return true;
    }
    if (!take_number_or_none(cursor, value) && !take_other_word(cursor, value))
        return false;
    return !is_bracketed || take_one_of(cursor, "]");
}

/* The whole line */

/* Returns the separator, or a space where there are only blanks. */
static char take_separator(struct cursor *cursor)
{
    skip_blanks(cursor);
    char separator = peek(cursor);
    if (!take_one_of(cursor, ",;|/"))
        return ' ';
    skip_blanks(cursor);
    return separator;
}

/* Text with a digit, or with the sign of a label, is rather what is left of a damaged value. */
static bool take_remark(struct cursor *cursor, struct number_line *line)
{
    bool follows_label = line->count > 0 && line->values[line->count - 1].label.size > 0;
    if (!follows_label || !is_letter(peek(cursor)))
        return false;
    for (const char *at = cursor->at; at < cursor->end; at++) {
        if (is_digit(*at) || is_one_of(*at, "=:["))
            return false;
    }

    line->remark = span_between(cursor->at, cursor->end);
    cursor->at = cursor->end;
    return true;
}

static bool take_value(struct cursor *cursor, bool may_be_empty, struct line_value *value)
{
    *value = (struct line_value){.kind = LINE_VALUE_NONE, .number = NAN, .text = {cursor->at, 0}};
    if (is_separator(peek(cursor)))
        return may_be_empty;
    if (take_number_or_none(cursor, value))
        return true;

    struct cursor ahead = *cursor;
    if (!take_labelled_value(&ahead, value))
        return false;
    *cursor = ahead;
    return true;
}

bool number_line_read(const char *text, size_t size, struct number_line *line)
{
    struct cursor cursor = {text, text + size};
    if (!begin_line(&cursor, line))
        return false;

    bool has_only_words = true;
    bool has_comma = false, has_semicolon = false;
    char separator = ' ';
    while (cursor.at < cursor.end) {
        struct line_value value;
        if (!take_value(&cursor, separator != ' ', &value))
            return take_remark(&cursor, line) && !has_only_words;

        /* Bare numbers with both have decimal commas, and would be cut in two. */
        has_comma |= separator == ',' && value.label.size == 0;
        has_semicolon |= separator == ';' && value.label.size == 0;
        if ((has_comma && has_semicolon) || line->count == NUMBER_LINE_MAX_VALUES)
            return false;

        line->values[line->count++] = value;
        has_only_words &= value.kind == LINE_VALUE_WORD;
        separator = take_separator(&cursor);
    }
    return !has_only_words;
}

bool number_line_read_names(const char *text, size_t size, struct number_line *line)
{
    struct cursor cursor = {text, text + size};
    if (!begin_line(&cursor, line))
        return false;
    take_all_of(&cursor, "# ");

    /* Spaces part the names only where nothing else does. */
    const char *punctuation = "()[]/%.-";
    for (const char *at = cursor.at; at < cursor.end; at++) {
        if (is_separator(*at) || *at == '\t')
            punctuation = " ()[]/%.-";
    }

    while (cursor.at < cursor.end) {
        struct line_value value = {.kind = LINE_VALUE_NONE, .number = NAN};
        if (line->count == NUMBER_LINE_MAX_VALUES || !take_name(&cursor, punctuation, &value.label))
            return false;
        line->values[line->count++] = value;

        take_one_of(&cursor, ":"); /* the Arduino plotter's legend has one after each name */
        take_separator(&cursor);
    }
    return line->count > 0;
}

bool number_line_same_labels(const struct number_line *a, const struct number_line *b)
{
    if (a->count != b->count)
        return false;
    for (size_t i = 0; i < a->count; i++) {
        if (!line_span_equal(a->values[i].label, b->values[i].label))
            return false;
    }
    return true;
}

bool line_span_equal(struct line_span a, struct line_span b)
{
    return a.size == b.size && (a.size == 0 || memcmp(a.text, b.text, a.size) == 0);
}
