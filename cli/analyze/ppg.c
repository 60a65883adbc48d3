/* --kind ppg: beats and pulse from one wave. */
#include "cli/analyze/pulse_wave.h"

static int run_ppg(struct analysis *analysis)
{
    bool is_falling = option_given(analysis->invocation, "invert");
    return pulse_wave_analyze(analysis, is_falling, NULL);
}

const struct analysis_kind ppg_kind = {
    .name = "ppg",
    .columns = "NAME",
    .column_count = 1,
    .roles = {TABLE_ROLE_PLETH},
    .pace = TABLE_PACE_WAVE,
    .options = {"invert"},
    .series = {"pulse_bpm", "quality", "irregular"},
    .run = run_ppg,
};
