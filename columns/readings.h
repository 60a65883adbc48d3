/* An oximeter's readings, row by row: its codes for "no reading", and whatever else cannot be, become NaN,
 * and a saturation that is written as a fraction becomes a percentage. */
#pragma once

#include "base/notes.h"
#include "columns/column.h"
#include "protocol/stream.h"

/* Outside these, a number is no pulse. Oximeters display from 18 to 321 beats a minute at the widest. */
enum { READING_SLOWEST_PULSE_BPM = 15, READING_FASTEST_PULSE_BPM = 330 };

struct reading_check {
    size_t channel;
    enum column_role role;
    double to_percent;
    double last;          /* the latest value that was kept, or 0 */
    long dropped;         /* how many were not */
    double first_dropped; /* as it was written */
};

/* A zeroed struct checks nothing. */
struct readings {
    size_t count;
    struct reading_check checks[STREAM_MAX_CHANNELS];
};

/* Does nothing for a column that holds no such readings. */
void readings_watch(struct readings *readings, size_t channel, const struct column *column);
/* The check of that channel, or NULL. */
const struct reading_check *readings_find(const struct readings *readings, int channel);
/* Corrects a row of the stream's channels in place. */
void readings_correct(struct readings *readings, double *row);
/* Says what has been corrected so far. */
void readings_report(const struct readings *readings, const struct stream_desc *desc, struct notes *notes);

/* As written, so a saturation may be a fraction. */
bool reading_is_possible(enum column_role role, double value);
bool reading_may_be_fraction(double saturation);
