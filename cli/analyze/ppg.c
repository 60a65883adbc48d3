/* --kind ppg: beats and pulse from one wave. */
#include "cli/analyze/pulse_wave.h"

const struct analysis_kind ppg_kind = {
    .name = "ppg",
    .columns = "NAME",
    .signal = KIND_PPG,
    .options = {"invert"},
    .series = {"pulse_bpm", "quality", "irregular"},
    .run = pulse_wave_analyze,
};
