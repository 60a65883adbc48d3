/* What a column's unit and first values say against its name: a "pulse" may be the wave, a saturation may be
 * a fraction, and a "flow" may be of air. */
#pragma once

#include "base/notes.h"
#include "columns/column.h"

/* So many seconds, and at least so many rows, are judged. A table's rate is settled by the same. */
enum { VALUES_JUDGED_S = 10, VALUES_JUDGED_ROWS = 64 };

/* A column's first values, as written, with NaN for an empty cell. Fewer than are judged will do. */
struct first_values {
    const double *values;
    size_t count;
    double rate_hz; /* 0 where it is not known */
};

/* Whether values_judge() would look at them at all. */
bool values_matter(const struct column *column);
/* Corrects the column's role, and settles the scale of a saturation. `notes` may be NULL. */
void values_judge(struct column *column, const struct first_values *first, struct notes *notes);
