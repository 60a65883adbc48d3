#include "protocol/text/decoder.h"

#include <math.h>
#include <string.h>

/* So many of the recent lines must agree on a first layout, and so many on another one. The second is larger,
 * so that a few lines of debugging do not interrupt a measurement. Both are choices. */
enum { LINES_FOR_LAYOUT = SPIKE_FILTER_ROWS, LINES_FOR_CHANGE = 8 };

/* A line is a damaged row if this share of its characters occur in rows. A choice. */
static const double LEAST_FAMILIAR_SHARE = 2.0 / 3;

void text_decoder_init(struct text_decoder *decoder, struct text_listener listener, bool keeps_spikes)
{
    memset(decoder, 0, sizeof *decoder);
    decoder->listener = listener;
    spike_filter_init(&decoder->filter, 0, keeps_spikes);
}

static bool read_values(const struct text_line *line, struct number_line *values)
{
    return number_line_read(line->text, line->size, values);
}

static bool is_digit(char character)
{
    return character >= '0' && character <= '9';
}

/* Rows */

/* Labelled values may follow those of the layout, unless they are the next row that lost its line's end. */
static bool fits_layout(const struct number_line *layout, const struct number_line *line)
{
    if (layout->count == 0 || line->count < layout->count)
        return false;

    for (size_t i = 0; i < line->count; i++) {
        struct line_span label = line->values[i].label;
        if (i < layout->count && !line_span_equal(label, layout->values[i].label))
            return false;
        bool is_new_label = label.size > 0 && !line_span_equal(label, layout->values[0].label);
        if (i >= layout->count && !is_new_label)
            return false;
    }
    return true;
}

static uint8_t count_decimals(struct line_span number)
{
    const char *point = memchr(number.text, '.', number.size);
    uint8_t count = 0;
    while (point && point + count + 1 < number.text + number.size && count < UINT8_MAX) {
        if (!is_digit(point[count + 1]))
            break;
        count++;
    }
    return count;
}

static void take_row(struct text_decoder *decoder, const struct number_line *line)
{
    struct text_row row = {.lost_before = decoder->lost};
    decoder->lost = 0;

    for (size_t i = 0; i < decoder->layout.count; i++) {
        const struct line_value *value = &line->values[i];
        const struct line_value *usual = &decoder->layout.values[i];

        /* Another unit is another scale, or a digit that has become a letter. */
        bool has_other_unit = usual->kind == LINE_VALUE_NUMBER && !line_span_equal(value->unit, usual->unit);
        row.values[i] = has_other_unit ? NAN : value->number;
        row.decimals[i] = count_decimals(value->text);
    }

    spike_filter_push(&decoder->filter, &row);
    while (spike_filter_next(&decoder->filter, &row))
        decoder->listener.row(decoder->listener.context, &row);
}

/* Other lines */

static bool has_label_of(const struct number_line *layout, const struct number_line *line)
{
    for (size_t i = 0; i < line->count; i++) {
        for (size_t j = 0; j < layout->count; j++) {
            if (line_span_equal(line->values[i].label, layout->values[j].label))
                return true;
        }
    }
    return false;
}

/* Time comes from the count of rows, so a damaged row must count, and a line of debugging must not. */
static uint32_t count_rows_in(const struct text_decoder *decoder, const struct text_line *line)
{
    const struct text_line *usual = &decoder->layout_line;

    size_t digits = 0, familiar = 0;
    for (size_t i = 0; i < line->size; i++) {
        if (is_digit(line->text[i]))
            digits++;
        else if (memchr(usual->text, line->text[i], usual->size))
            familiar++;
    }
    familiar += digits;
    if (digits == 0 || (double)familiar < LEAST_FAMILIAR_SHARE * (double)line->size)
        return 0;

    /* A short line that has only labels of its own, such as "Temp=36.5", is whole. */
    struct number_line values;
    bool is_short = (double)line->size < LEAST_FAMILIAR_SHARE * (double)usual->size;
    if (is_short && read_values(line, &values) && !has_label_of(&decoder->layout, &values))
        return 0;
    return (uint32_t)fmax(1, round((double)familiar / (double)usual->size));
}

static void pass_over(struct text_decoder *decoder, const struct text_line *line)
{
    uint32_t rows = decoder->layout.count > 0 ? count_rows_in(decoder, line) : 0;
    decoder->lost += rows;
    if (rows == 0)
        decoder->lines_skipped++;
}

static void remember_line(struct text_decoder *decoder)
{
    if (decoder->recent_count == TEXT_RECENT_LINES) {
        pass_over(decoder, &decoder->recent[0]);
        decoder->recent_count--;
        memmove(decoder->recent, decoder->recent + 1, decoder->recent_count * sizeof decoder->line);
    }
    decoder->recent[decoder->recent_count++] = decoder->line;
}

/* Takes the recent lines that fit the layout as rows, and passes over the others. */
static void settle_recent_lines(struct text_decoder *decoder)
{
    for (size_t i = 0; i < decoder->recent_count; i++) {
        struct number_line values;
        if (read_values(&decoder->recent[i], &values) && fits_layout(&decoder->layout, &values))
            take_row(decoder, &values);
        else
            pass_over(decoder, &decoder->recent[i]);
    }
    decoder->recent_count = 0;
}

/* The layout */

static void adopt_layout(struct text_decoder *decoder)
{
    decoder->layout_line = decoder->line;
    read_values(&decoder->layout_line, &decoder->layout);
    decoder->longer_rows = 0;
    decoder->lost = 0;
    spike_filter_init(&decoder->filter, decoder->layout.count, decoder->filter.keeps_spikes);
    decoder->listener.layout(decoder->listener.context, &decoder->layout);
}

static bool has_same_units(const struct number_line *a, const struct number_line *b)
{
    for (size_t i = 0; i < a->count; i++) {
        if (!line_span_equal(a->values[i].unit, b->values[i].unit))
            return false;
    }
    return true;
}

static bool starts_layout(const struct text_decoder *decoder, const struct number_line *line)
{
    /* An ESP32 prints several lines like "load:0x40078000,len:13260" as it boots. */
    struct line_span first = line->values[0].text;
    if (first.size > 2 && memcmp(first.text, "0x", 2) == 0)
        return false;

    size_t alike = 0;
    for (size_t i = 0; i < decoder->recent_count; i++) {
        struct number_line other;
        if (!read_values(&decoder->recent[i], &other) || !number_line_same_labels(line, &other))
            continue;
        if (has_same_units(line, &other))
            alike++;
    }
    return alike >= (decoder->layout.count == 0 ? LINES_FOR_LAYOUT : LINES_FOR_CHANGE);
}

/* Lines */

/* Returns whether it fitted the layout. */
static bool take_line(struct text_decoder *decoder)
{
    const struct text_line *line = &decoder->line;
    struct number_line values;
    if (!read_values(line, &values)) {
        decoder->listener.words(decoder->listener.context, line->text, line->size);
        remember_line(decoder);
        return false;
    }

    /* A label shows that a line's start is whole, but nothing shows it of a bare number. */
    if (!decoder->saw_line_end && values.values[0].label.size == 0) {
        decoder->lines_skipped++;
        return false;
    }

    if (fits_layout(&decoder->layout, &values)) {
        settle_recent_lines(decoder);
        decoder->longer_rows = values.count > decoder->layout.count ? decoder->longer_rows + 1 : 0;
        if (decoder->longer_rows == LINES_FOR_CHANGE)
            adopt_layout(decoder);
        take_row(decoder, &values);
        return true;
    }

    remember_line(decoder);
    if (!starts_layout(decoder, &values))
        return false;
    adopt_layout(decoder);
    settle_recent_lines(decoder);
    return true;
}

static bool end_line(struct text_decoder *decoder)
{
    bool has_fitted = false;
    if (decoder->is_too_long)
        decoder->lines_skipped++;
    else if (decoder->line.size > 0)
        has_fitted = take_line(decoder);

    decoder->line.size = 0;
    decoder->is_too_long = false;
    decoder->saw_line_end = true;
    return has_fitted;
}

bool text_decoder_push(struct text_decoder *decoder, const uint8_t *bytes, size_t size)
{
    struct text_line *line = &decoder->line;
    bool has_fitted = false;

    for (size_t i = 0; i < size; i++) {
        if (bytes[i] == '\r' || bytes[i] == '\n')
            has_fitted |= end_line(decoder);
        else if (line->size < TEXT_LINE_MAX)
            line->text[line->size++] = (char)bytes[i];
        else
            decoder->is_too_long = true;
    }
    return has_fitted;
}
