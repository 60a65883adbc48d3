/* What becomes of columns that share their times: one stream, whose channels bear the names that the
 * dashboard and the examinations know wherever a column is recognised, and what is derived from it. An
 * import, an analysis, a replay and the driver for lines of text all follow such a plan.
 *
 *     for each column:
 *         columns[i] = column_named(name, unit, i);
 *         values_judge(&columns[i], &first_values, notes);
 *     stream_plan_make(&plan, columns, count, &request, notes, &problem);
 *     for each row:
 *         row[channel] = cells[plan.columns[channel]];
 *         readings_correct(&plan.readings, row);
 */
#pragma once

#include "columns/light.h"
#include "columns/readings.h"
#include "columns/signals.h"
#include "core/derive/source.h"

/* The stream's name where no column is recognised. */
#define PLAN_PLAIN_STREAM "table"

enum { PLAN_MAX_COLUMNS = 1024 };

/* Beside the rate, all zero means: find everything out from the columns. */
struct plan_request {
    double rate_hz;
    bool is_uneven;

    enum stream_kind kind;
    struct signals signals; /* the columns that the user named for that kind */
    const size_t *only;     /* the columns to take, in this order; NULL for all that hold numbers */
    size_t only_count;
    bool wants_signals_only;       /* no other column becomes a channel, but for those that deriving needs */
    const char *const *companions; /* and those that get these names, up to a NULL */
    const char *stream;            /* another name for it */
    bool invert;
    float wavelengths_nm[LIGHT_WAVELENGTHS]; /* in the order of the signals */
};

struct stream_plan {
    enum stream_kind kind;
    struct stream_desc desc;
    size_t columns[STREAM_MAX_CHANNELS]; /* by channel */
    struct signals signals;
    int signal_channels[MAX_SIGNALS];
    struct readings readings;

    struct pulse_source pulse; /* its `stream` is empty where no pulse is derived */

    /* The file has these as further streams, so they are not derived. */
    bool has_own_beats, has_own_haemoglobin;

    /* For KIND_NIRS, both in the order of the channels. */
    struct light_channels light;
    float wavelengths_nm[LIGHT_WAVELENGTHS];
    bool knows_wavelengths; /* else they are those of our own board */
};

/* The signals' columns get their roles. `notes` may be NULL. A problem's `key` names the option that settles
 * it, if one does. */
bool stream_plan_make(struct stream_plan *plan, struct column *columns, size_t count,
                      const struct plan_request *request, struct notes *notes, struct problem *problem);
/* Whether a stream of this name is derived from the planned one. */
bool stream_plan_derives(const struct stream_plan *plan, const char *stream);
/* The channel that a column has become, or -1. */
int stream_plan_find_column(const struct stream_plan *plan, int column);
/* Whether the column becomes a channel with one of these names. `companions` may be NULL. */
bool column_is_companion(const struct column *column, const char *const *companions);
