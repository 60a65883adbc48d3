/* --kind red-ir: beats, pulse and saturation from raw red and infrared light. */
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "cli/analyze/pulse_wave.h"

static const struct {
    const char *name;
    const struct spo2_curve *curve;
} default_curves[] = {
    {"generic", &spo2_curve_generic},
    {"ldf", &spo2_curve_ldf},
    {"valsalva", &spo2_curve_valsalva},
};

/* Reads RATIO:PCT. Returns where it ends, or NULL. */
static const char *scan_point(const char *text, const char *end, struct spo2_point *point)
{
    double ratio;
    const char *colon = number_scan(text, end, '.', &ratio);
    if (!colon || *colon != ':')
        return NULL;

    double spo2_pct;
    const char *after = number_scan(colon + 1, end, '.', &spo2_pct);
    if (!after)
        return NULL;

    *point = (struct spo2_point){.ratio = (float)ratio, .spo2_pct = (float)spo2_pct};
    return after;
}

/* Returns NULL, or what is wrong with "RATIO:PCT,RATIO:PCT...". */
static const char *parse_points(const char *text, struct spo2_curve *curve)
{
    const char *end = text + strlen(text);
    curve->count = 0;

    while (curve->count < SPO2_CURVE_MAX_POINTS) {
        const char *after = scan_point(text, end, &curve->points[curve->count]);
        bool is_well_formed = after && (after == end || *after == ',');
        if (!is_well_formed)
            return "give generic, ldf, valsalva, or points like 0.5:100,1:82,2:0";
        curve->count++;

        if (after == end)
            return spo2_curve_check(curve);
        text = after + 1;
    }
    return "it has too many points";
}

static const struct spo2_curve *find_default(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(default_curves); i++) {
        if (strcmp(name, default_curves[i].name) == 0)
            return default_curves[i].curve;
    }
    return NULL;
}

static int run_red_ir(struct analysis *analysis)
{
    const char *text = option_text(analysis->invocation, "curve");
    if (!text)
        text = "generic";

    /* Only the user's own points count as a calibration. */
    const struct spo2_curve *curve = find_default(text);
    bool is_calibrated = !curve;
    struct spo2_curve own;
    if (is_calibrated) {
        const char *problem = parse_points(text, &own);
        if (problem)
            return command_usage(analysis->invocation, "--curve: %s", problem);
        curve = &own;
    }

    int exit_code = pulse_wave_analyze(analysis, true, curve);
    cJSON_AddBoolToObject(analysis->summary, "spo2_calibrated", is_calibrated);
    return exit_code;
}

const struct analysis_kind red_ir_kind = {
    .name = "red-ir",
    .columns = "RED,INFRARED",
    .column_count = 2,
    .roles = {TABLE_ROLE_RED, TABLE_ROLE_INFRARED},
    .pace = TABLE_PACE_WAVE,
    .options = {"curve"},
    .series = {"pulse_bpm", "quality", "irregular", "spo2_pct", "ratio", "perfusion_index_pct"},
    .run = run_red_ir,
};
