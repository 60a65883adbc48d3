/* Makes the streams `beats` and `vitals` from a pulse wave, for a live device and an imported file alike. */
#pragma once

#include "core/derive/source.h"
#include "core/signal/vitals.h"

extern const struct stream_desc derive_vitals_desc, derive_beats_desc;

typedef void (*derive_sink)(void *context, const struct sample_batch *batch);

/* Zero it, then set `sink` and `context`. */
struct derive {
    derive_sink sink;
    void *context;
    struct pulse_source source;
    enum vitals_reason reason; /* of the latest reading's pulse */
    bool withholds_pulse;      /* set it while the samples' times are in doubt */

    bool running;
    bool is_blank;                     /* the wave is too slow to be looked at */
    int wave, red, infrared, own_spo2; /* channel indexes */
    double wave_offset;  /* the first value, taken off so that a float keeps the small changes */
    double own_spo2_pct; /* of the latest row */
    struct vitals vitals;
    int64_t next_reading_us, last_beat_us;
};

/* Starts, or starts over. False if the stream lacks the source's channels or is too slow for a pulse.
 * `curve` may be NULL. */
bool derive_start(struct derive *derive, const struct pulse_source *source, const struct stream_desc *desc,
                  const struct spo2_curve *curve);
/* Ignores batches of other streams. */
void derive_push(struct derive *derive, const struct sample_batch *batch);
/* The samples have ended: hands over the beats that were still waiting. */
void derive_finish(struct derive *derive);
