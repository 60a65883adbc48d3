/* Where in a stream the pulse is to be found. */
#pragma once

#include "protocol/stream.h"

struct spo2_curve;

/* Either `wave`, or both `red` and `infrared`, name channels of the stream. */
struct pulse_source {
    char stream[STREAM_NAME_SIZE];
    char wave[STREAM_NAME_SIZE];
    char red[STREAM_NAME_SIZE], infrared[STREAM_NAME_SIZE]; /* raw light, with its steady part */
    bool falls;                                             /* the wave falls with each beat */
    bool is_flow;       /* the wave is laser Doppler flow, which is noisier than light */
    bool beats_only;    /* the device sends `vitals` of its own */
    bool blank_if_slow; /* a wave too slow for the method gives null readings, rather than none */
    bool has_own_spo2;  /* beside a wave, the stream's channel spo2_pct is the saturation of `vitals` */
};
