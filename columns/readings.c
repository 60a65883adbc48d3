#include "columns/readings.h"

#include <assert.h>
#include <math.h>

enum { PERCENT = 100 };

/* A format that stores scaled integers may give 100 % as a little more, which then rounds to it. */
static const double HIGHEST_SATURATION_PCT = 100.5;

/* Noise takes laser Doppler flow a little below zero, but not as far as the usual codes for none. */
enum { HIGHEST_FLOW_CODE = -999 };

/* A byte of all ones is a possible pulse, and also many oximeters' code for none. It is taken for a pulse
 * only this soon after one nearly as fast, which is a choice. */
enum { FULL_BYTE = 255, LARGEST_PULSE_STEP_BPM = 40 };

bool reading_may_be_fraction(double saturation)
{
    return saturation > 0 && saturation * PERCENT < HIGHEST_SATURATION_PCT;
}

bool reading_is_possible(enum column_role role, double value)
{
    switch (role) {
    case COLUMN_SPO2:
        return value > 0 && value < HIGHEST_SATURATION_PCT;
    case COLUMN_PULSE:
        return value >= READING_SLOWEST_PULSE_BPM && value <= READING_FASTEST_PULSE_BPM;
    case COLUMN_PERFUSION_INDEX:
        return value >= 0 && value <= PERCENT;
    case COLUMN_PERFUSION:
        return value > HIGHEST_FLOW_CODE;
    default:
        return true;
    }
}

void readings_watch(struct readings *readings, size_t channel, const struct column *column)
{
    enum column_role role = column->role;
    bool is_others_flow = role == COLUMN_PERFUSION && !column->is_channel;
    if (role != COLUMN_SPO2 && role != COLUMN_PULSE && role != COLUMN_PERFUSION_INDEX && !is_others_flow)
        return;

    assert(readings->count < STREAM_MAX_CHANNELS);
    readings->checks[readings->count++] = (struct reading_check){
        .channel = channel,
        .role = role,
        .to_percent = column->to_percent,
    };
}

const struct reading_check *readings_find(const struct readings *readings, int channel)
{
    for (size_t i = 0; i < readings->count; i++) {
        if ((int)readings->checks[i].channel == channel)
            return &readings->checks[i];
    }
    return NULL;
}

static double correct_saturation(struct reading_check *check, double value)
{
    if (!reading_is_possible(COLUMN_SPO2, value))
        return NAN;

    /* A column holds fractions or percentages, so a value of the other sort is a code. */
    double to_percent = reading_may_be_fraction(value) ? PERCENT : 1;
    if (check->to_percent == 0)
        check->to_percent = to_percent;
    if (to_percent != check->to_percent)
        return NAN;
    return fmin(value * to_percent, PERCENT);
}

/* `code` is what a saturation in the same row had in place of a reading, or NaN. */
static double correct_other(const struct reading_check *check, double value, double code)
{
    bool repeats_code = value == code && check->role != COLUMN_PERFUSION;
    if (!reading_is_possible(check->role, value) || repeats_code)
        return NAN;
    bool is_full_byte = check->role == COLUMN_PULSE && value == FULL_BYTE;
    if (is_full_byte && (!isnan(code) || fabs(value - check->last) > LARGEST_PULSE_STEP_BPM))
        return NAN;
    return value;
}

static void replace(struct reading_check *check, double *value, double corrected)
{
    if (!isnan(corrected))
        check->last = corrected;
    else if (!isnan(*value) && check->dropped++ == 0)
        check->first_dropped = *value;
    *value = corrected;
}

void readings_correct(struct readings *readings, double *row)
{
    double code = NAN;
    for (size_t i = 0; i < readings->count; i++) {
        struct reading_check *check = &readings->checks[i];
        if (check->role != COLUMN_SPO2)
            continue;
        double corrected = correct_saturation(check, row[check->channel]);
        if (isnan(corrected))
            code = row[check->channel];
        replace(check, &row[check->channel], corrected);
    }

    for (size_t i = 0; i < readings->count; i++) {
        struct reading_check *check = &readings->checks[i];
        if (check->role != COLUMN_SPO2)
            replace(check, &row[check->channel], correct_other(check, row[check->channel], code));
    }
}

void readings_report(const struct readings *readings, const struct stream_desc *desc, struct notes *notes)
{
    for (size_t i = 0; i < readings->count; i++) {
        const struct reading_check *check = &readings->checks[i];
        const char *name = desc->channels[check->channel].name;
        if (check->to_percent == PERCENT)
            notes_add(notes, "%s is written as a fraction, and was multiplied by 100", name);
        if (check->dropped == 1)
            notes_add(notes, "in %s, %g is no reading, and was read as no value", name, check->first_dropped);
        if (check->dropped > 1)
            notes_add(notes, "in %s, %ld values such as %g are no readings, and were read as no value", name,
                      check->dropped, check->first_dropped);
    }
}
