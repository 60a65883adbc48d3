/* --kind red-ir: beats, pulse and saturation from raw red and infrared light. */
#include <string.h>

#include "base/number.h"
#include "cli/analyze/pulse_wave.h"

static const struct {
    const char *name;
    const struct spo2_curve *curve;
} default_curves[] = {
    {"generic", &spo2_curve_generic}, {"ldf", &spo2_curve_ldf}, {"valsalva", &spo2_curve_valsalva}};

/* Returns NULL, or what is wrong with "RATIO:PCT,RATIO:PCT...". */
static const char *parse_points(const char *text, struct spo2_curve *curve)
{
    const char *end = text + strlen(text);
    for (curve->count = 0; curve->count < SPO2_CURVE_MAX_POINTS; text++) {
        double ratio, spo2_pct;
        text = number_scan(text, end, '.', &ratio);
        text = text && *text == ':' ? number_scan(text + 1, end, '.', &spo2_pct) : NULL;
        if (!text || (text != end && *text != ','))
            return "give generic, ldf, valsalva, or points like 0.5:100,1:82,2:0";
        curve->points[curve->count++] = (struct spo2_point){
            .ratio = (float)ratio,
            .spo2_pct = (float)spo2_pct,
        };
        if (text == end)
            return spo2_curve_check(curve);
    }
    return "it has too many points";
}

static const struct spo2_curve *find_default(const char *name)
{
    for (size_t i = 0; i < sizeof default_curves / sizeof *default_curves; i++)
        if (strcmp(name, default_curves[i].name) == 0)
            return default_curves[i].curve;
    return NULL;
}

static int run_red_ir(struct analysis *analysis)
{
    const char *text = option_text(analysis->invocation, "curve");
    const struct spo2_curve *default_curve = find_default(text ? text : "generic");
    struct spo2_curve own;
    const char *problem = text && !default_curve ? parse_points(text, &own) : NULL;
    if (problem)
        return command_usage(analysis->invocation, "--curve: %s", problem);
    int exit_code = pulse_wave_analyze(analysis, true, default_curve ? default_curve : &own);
    cJSON_AddBoolToObject(analysis->summary, "spo2_calibrated", !default_curve);
    return exit_code;
}

const struct analysis_kind red_ir_kind = {
    .name = "red-ir",
    .columns = "RED,INFRARED",
    .column_count = 2,
    .roles = {TABLE_ROLE_RED, TABLE_ROLE_INFRARED},
    .pace = TABLE_PACE_WAVE,
    .options = {"curve"},
    .series = {"pulse_bpm", "quality", "spo2_pct", "ratio", "perfusion_index_pct"},
    .run = run_red_ir,
};
