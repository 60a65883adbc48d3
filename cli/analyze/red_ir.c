/* --kind red-ir: beats, pulse and saturation from raw red and infrared light. */
#include "cli/analyze/pulse_wave.h"

static int run_red_ir(struct analysis *analysis)
{
    int exit_code = pulse_wave_analyze(analysis);
    bool is_calibrated = recording_options_are_calibrated(&analysis->recording.options);
    cJSON_AddBoolToObject(analysis->summary, "spo2_calibrated", is_calibrated);
    return exit_code;
}

const struct analysis_kind red_ir_kind = {
    .name = "red-ir",
    .columns = "RED,INFRARED",
    .signal = KIND_RED_IR,
    .options = {"curve"},
    .series = {"pulse_bpm", "quality", "irregular", "spo2_pct", "ratio", "perfusion_index_pct"},
    .run = run_red_ir,
};
