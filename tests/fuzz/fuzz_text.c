/* The decoder of a sketch's lines, and the reader of one line beneath it. */
#include <math.h>
#include <stdlib.h>

#include "protocol/text/decoder.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static size_t width;

static void check_span(struct line_span span, const char *text, size_t size)
{
    if (span.size > 0 && (span.text < text || span.text + span.size > text + size))
        abort();
}

static void on_layout(void *context, const struct log_line *example)
{
    (void)context;
    width = example->numbers.count;
}

static void on_row(void *context, const struct text_row *row)
{
    (void)context;
    if (width == 0)
        abort();
    for (size_t i = 0; i < width; i++) {
        if (isinf(row->values[i]))
            abort();
    }
}

static void on_words(void *context, const char *text, size_t size)
{
    (void)context;
    struct number_line line;
    if (!number_line_read_names(text, size, &line))
        return;
    for (size_t i = 0; i < line.count; i++)
        check_span(line.values[i].label, text, size);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct text_decoder decoder;
    const struct text_listener listener = {.layout = on_layout, .row = on_row, .words = on_words};
    width = 0;
    text_decoder_init(&decoder, listener, false);
    text_decoder_push(&decoder, data, size);

    /* Here the sanitizer sees the text's true end. */
    struct log_line logged;
    const char *text = (const char *)data;
    on_words(NULL, text, size);
    if (!log_line_read(text, size, &logged))
        return 0;
    check_span(logged.tag, text, size);
    check_span(logged.numbers.stamp, text, size);
    for (size_t i = 0; i < logged.numbers.count; i++) {
        const struct line_value *value = &logged.numbers.values[i];
        check_span(value->label, text, size);
        check_span(value->text, text, size);
        check_span(value->unit, text, size);
    }
    return 0;
}
