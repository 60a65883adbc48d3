/* What the lines above a table tell of its rate and start, as in "Sampling rate: 100 Hz" or "Start,10:15". */
#pragma once

#include "base/calendar.h"
#include "formats/table/source.h"

/* A header's rate and the rows' own agree within this share, which is a choice. */
#define TOLD_RATE_TOLERANCE 0.05

/* A zeroed struct tells nothing. */
struct told {
    double rate_hz;
    bool rate_is_vague;  /* its label does not say that it is that of the samples */
    struct moment start; /* a date, a clock time, both or neither */
    long start_line;
    bool start_is_unlabelled; /* so it may be when the file was saved */
    bool start_is_rounded;
    int rate_rank, date_rank, clock_rank; /* how plainly each was labelled; a plainer label overrules */

    /* The rest only a dialect knows. */
    bool rate_is_exact;      /* the times are only rounded from it */
    bool start_is_first_row; /* else it is when the time column was at 0 */
    double start_offset_s;
    bool has_time_column, lacks_time_column;
    size_t time_column;
    double time_unit_s;
    bool time_counts_rows; /* and may start over at a power of two */
};

/* Takes what the source's current line tells. Returns whether it begins with a labelled rate or start. */
bool told_read_line(struct told *told, const struct source *source);
/* The same for the source's next two lines, as labels over their values. Returns whether they tell anything.
 */
bool told_read_two_lines(struct told *told, struct source *source);
/* A date or a clock time as people write them, Unix time, or a spreadsheet's count of days. */
bool told_parse_start(const char *text, struct moment *moment);
bool told_is_rate(double rate_hz);
