#include "protocol/text/decoder.h"

#include <math.h>
#include <string.h>

#include "protocol/text/cursor.h"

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

/* Joined lines are read as one, with the time and the tag of the first. */
static bool read_values(const struct text_line *line, struct log_line *values)
{
    const char *end = line->text + line->size;
    const char *feed = memchr(line->text, '\n', line->size);
    if (!log_line_read(line->text, (size_t)((feed ? feed : end) - line->text), values))
        return false;

    struct number_line *numbers = &values->numbers;
    while (feed) {
        const char *start = feed + 1;
        feed = memchr(start, '\n', (size_t)(end - start));
        struct log_line next;
        if (!log_line_read(start, (size_t)((feed ? feed : end) - start), &next))
            return false;
        if (numbers->count == NUMBER_LINE_MAX_VALUES || next.ends_colour != values->ends_colour)
            return false;
        numbers->values[numbers->count++] = next.numbers.values[0];
    }

    /* A row has no room for the time beside so many. */
    if (numbers->count == NUMBER_LINE_MAX_VALUES)
        values->clock = LOG_CLOCK_NONE;
    return true;
}

/* Rows */

/* Two sensors may print the same labels under tags of their own, and a line that lacks its colour's end is
 * cut. */
static bool has_same_prefix(const struct log_line *a, const struct log_line *b)
{
    return line_span_equal(a->tag, b->tag) && a->clock == b->clock && a->ends_colour == b->ends_colour;
}

/* Labelled values may follow those of the layout, unless they are the next row that lost its line's end. */
static bool fits_layout(const struct text_decoder *decoder, const struct log_line *logged)
{
    const struct number_line *layout = &decoder->layout.numbers;
    const struct number_line *line = &logged->numbers;
    if (layout->count == 0 || line->count < layout->count || !has_same_prefix(&decoder->layout, logged))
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

static void take_row(struct text_decoder *decoder, const struct log_line *line)
{
    const struct number_line *layout = &decoder->layout.numbers;
    struct text_row row = {.lost_before = decoder->lost};
    decoder->lost = 0;

    for (size_t i = 0; i < layout->count; i++) {
        const struct line_value *value = &line->numbers.values[i];
        const struct line_value *usual = &layout->values[i];

        /* Another unit is another scale, or a digit that has become a letter. */
        bool has_other_unit = usual->kind == LINE_VALUE_NUMBER && !line_span_equal(value->unit, usual->unit);
        row.values[i] = has_other_unit ? NAN : value->number;
        row.decimals[i] = count_decimals(value->text);
    }
    if (decoder->layout.clock != LOG_CLOCK_NONE) {
        row.values[layout->count] = line->time;
        row.decimals[layout->count] = count_decimals(line->numbers.stamp);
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

static bool has_text(const struct text_line *line, struct line_span text)
{
    for (size_t at = 0; text.size > 0 && at + text.size <= line->size; at++) {
        if (memcmp(line->text + at, text.text, text.size) == 0)
            return true;
    }
    return false;
}

/* A prefix makes any message of a logger look like its rows, so one of those must show its tag and a label.
 */
static bool is_logged_row(const struct log_line *layout, const struct text_line *line,
                          const struct log_line *values)
{
    if (!values->has_prefix || (layout->tag.size > 0 && !line_span_equal(values->tag, layout->tag)))
        return false;

    for (size_t i = 0; i < layout->numbers.count; i++) {
        struct line_span label = layout->numbers.values[i].label;
        if (label.size == 0 ? layout->has_prefix : has_text(line, label))
            return true;
    }
    return false;
}

/* Time comes from the count of rows, so a damaged row must count, and a line of debugging must not. */
static uint32_t count_rows_in(const struct text_decoder *decoder, const struct text_line *line)
{
    const struct text_line *usual = &decoder->layout_line;
    struct log_line values;
    bool has_numbers = read_values(line, &values);
    if (values.is_firmwares && !is_logged_row(&decoder->layout, line, &values))
        return 0;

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
    bool is_short = (double)line->size < LEAST_FAMILIAR_SHARE * (double)usual->size;
    if (is_short && has_numbers && !has_label_of(&decoder->layout.numbers, &values.numbers))
        return 0;
    return (uint32_t)fmax(1, round((double)familiar / (double)usual->size));
}

static void pass_over(struct text_decoder *decoder, const struct text_line *line)
{
    uint32_t rows = decoder->layout.numbers.count > 0 ? count_rows_in(decoder, line) : 0;
    decoder->lost += rows;
    if (rows == 0)
        decoder->lines_skipped++;
}

static void remember_line(struct text_decoder *decoder, const struct text_line *line)
{
    if (decoder->recent_count == TEXT_RECENT_LINES) {
        pass_over(decoder, &decoder->recent[0]);
        decoder->recent_count--;
        memmove(decoder->recent, decoder->recent + 1, decoder->recent_count * sizeof *line);
    }
    decoder->recent[decoder->recent_count++] = *line;
}

/* Takes the recent lines that fit the layout as rows, and passes over the others. */
static void settle_recent_lines(struct text_decoder *decoder)
{
    for (size_t i = 0; i < decoder->recent_count; i++) {
        struct log_line values;
        if (read_values(&decoder->recent[i], &values) && fits_layout(decoder, &values))
            take_row(decoder, &values);
        else
            pass_over(decoder, &decoder->recent[i]);
    }
    decoder->recent_count = 0;
}

/* The layout */

static void adopt_layout(struct text_decoder *decoder, const struct text_line *line)
{
    decoder->layout_line = *line;
    read_values(&decoder->layout_line, &decoder->layout);
    decoder->longer_rows = 0;
    decoder->lost = 0;
    size_t width = decoder->layout.numbers.count + (decoder->layout.clock != LOG_CLOCK_NONE);
    spike_filter_init(&decoder->filter, width, decoder->filter.keeps_spikes);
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

static bool starts_layout(const struct text_decoder *decoder, const struct log_line *line)
{
    size_t alike = 0;
    for (size_t i = 0; i < decoder->recent_count; i++) {
        struct log_line other;
        if (!read_values(&decoder->recent[i], &other) || !has_same_prefix(line, &other))
            continue;
        if (number_line_same_labels(&line->numbers, &other.numbers) &&
            has_same_units(&line->numbers, &other.numbers))
            alike++;
    }
    return alike >= (decoder->layout.numbers.count == 0 ? LINES_FOR_LAYOUT : LINES_FOR_CHANGE);
}

/* Lines. The functions that take one return whether it fitted the layout. */

static bool take_numbers(struct text_decoder *decoder, const struct text_line *line,
                         const struct log_line *values)
{
    if (fits_layout(decoder, values)) {
        settle_recent_lines(decoder);
        bool is_longer = values->numbers.count > decoder->layout.numbers.count;
        decoder->longer_rows = is_longer ? decoder->longer_rows + 1 : 0;
        if (decoder->longer_rows == LINES_FOR_CHANGE)
            adopt_layout(decoder, line);
        take_row(decoder, values);
        return true;
    }

    remember_line(decoder, line);
    if (!starts_layout(decoder, values))
        return false;
    adopt_layout(decoder, line);
    settle_recent_lines(decoder);
    return true;
}

static bool take_joined(struct text_decoder *decoder)
{
    struct text_line *joined = &decoder->joined;
    if (joined->size == 0)
        return false;

    struct log_line values;
    bool has_fitted = false;
    if (read_values(joined, &values))
        has_fitted = take_numbers(decoder, joined, &values);
    else
        remember_line(decoder, joined);
    joined->size = 0;
    return has_fitted;
}

static bool has_room_to_join(const struct text_decoder *decoder)
{
    return decoder->joined.size + 1 + decoder->line.size <= TEXT_LINE_MAX;
}

static void join_line(struct text_decoder *decoder)
{
    struct text_line *joined = &decoder->joined;
    if (joined->size > 0)
        joined->text[joined->size++] = '\n';
    memcpy(joined->text + joined->size, decoder->line.text, decoder->line.size);
    joined->size += decoder->line.size;
}

static bool is_in_layout(const struct text_decoder *decoder, const struct log_line *line)
{
    const struct log_line *layout = &decoder->layout;
    return line_span_equal(layout->tag, line->tag) && has_label_of(&layout->numbers, &line->numbers);
}

static bool leads_layout(const struct text_decoder *decoder, const struct log_line *line)
{
    struct line_span first = decoder->layout.numbers.values[0].label;
    return is_in_layout(decoder, line) && line_span_equal(line->numbers.values[0].label, first);
}

/* Lines with one labelled value each are a row, until a label comes again or the layout is complete. */
static bool take_lone_value(struct text_decoder *decoder, const struct log_line *lone)
{
    struct log_line row;
    bool is_readable = read_values(&decoder->joined, &row);
    bool interrupts_row = is_readable && leads_layout(decoder, &row) && !is_in_layout(decoder, lone);
    if (interrupts_row)
        return take_numbers(decoder, &decoder->line, lone);

    bool may_follow = is_in_layout(decoder, lone);
    if (is_readable)
        may_follow = line_span_equal(row.tag, lone->tag) && !has_label_of(&row.numbers, &lone->numbers);
    bool has_fitted = false;
    if (!may_follow || leads_layout(decoder, lone) || !has_room_to_join(decoder))
        has_fitted = take_joined(decoder);

    join_line(decoder);
    if (read_values(&decoder->joined, &row) && fits_layout(decoder, &row))
        has_fitted |= take_joined(decoder);
    return has_fitted;
}

/* What is left of one value's line belongs to its row, which is then lost only once. */
static void take_words(struct text_decoder *decoder)
{
    const struct text_line *line = &decoder->line;
    decoder->listener.words(decoder->listener.context, line->text, line->size);

    bool rows_are_joined = memchr(decoder->layout_line.text, '\n', decoder->layout_line.size);
    if (rows_are_joined && has_room_to_join(decoder) && count_rows_in(decoder, line) > 0)
        join_line(decoder);
    else
        remember_line(decoder, line);
}

static bool take_line(struct text_decoder *decoder)
{
    struct log_line values;
    if (!read_values(&decoder->line, &values)) {
        take_words(decoder);
        return false;
    }

    /* A label shows that a line's start is whole, but nothing shows it of a bare number. */
    bool has_label = values.numbers.values[0].label.size > 0;
    if (!decoder->saw_line_end && !has_label) {
        decoder->lines_skipped++;
        return false;
    }
    if (has_label && values.numbers.count == 1)
        return take_lone_value(decoder, &values);

    bool has_fitted = fits_layout(decoder, &values) && take_joined(decoder);
    return take_numbers(decoder, &decoder->line, &values) || has_fitted;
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
