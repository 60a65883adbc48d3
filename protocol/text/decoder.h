/* Finds rows of samples in what a sketch prints. A few lines with the same labels and count of values settle
 * the layout, and from then on each such line is a row. Banners and debug lines are passed over, and a
 * damaged line counts as a lost row. docs/boards/text.md has the rules. */
#pragma once

#include "protocol/text/log_line.h"
#include "protocol/text/spike_filter.h"

enum { TEXT_LINE_MAX = 512, TEXT_RECENT_LINES = 16 };

/* What each gets is borrowed for the call. */
struct text_listener {
    void *context;
    /* The rows that follow are laid out like this line. If it has a clock, its time follows their values. */
    void (*layout)(void *context, const struct log_line *example);
    void (*row)(void *context, const struct text_row *row);
    /* A line without numbers, which may be a header or a message. It may hold any byte. */
    void (*words)(void *context, const char *text, size_t size);
};

/* A row that was printed with each value in a line of its own has line feeds between them. */
struct text_line {
    char text[TEXT_LINE_MAX];
    size_t size;
};

/* It points into itself, so it must not be copied. */
struct text_decoder {
    struct text_listener listener;
    struct text_line line; /* the one that is arriving */
    bool is_too_long;
    bool saw_line_end; /* else this line may have begun before the port was opened */

    struct text_line joined; /* such a row, while more of its values may come */

    /* The latest lines since the last row. They are lost rows, other text, or the start of a new layout. */
    struct text_line recent[TEXT_RECENT_LINES];
    size_t recent_count;

    struct text_line layout_line;
    struct log_line layout; /* it has no numbers until there is one */
    size_t longer_rows;     /* in a row, with further labelled values after those of the layout */
    uint32_t lost;          /* rows, since the last one */
    struct spike_filter filter;

    uint64_t lines_skipped; /* that became no row, and no lost row either */
};

void text_decoder_init(struct text_decoder *decoder, struct text_listener listener, bool keeps_spikes);
/* Takes a chunk of any size. Returns whether a line in it fitted the layout, though its row may be held. */
bool text_decoder_push(struct text_decoder *decoder, const uint8_t *bytes, size_t size);
