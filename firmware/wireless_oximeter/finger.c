#include "firmware/wireless_oximeter/finger.h"

#include <math.h>
#include <string.h>

enum {
    DECIMATION = WIRELESS_SAMPLE_RATE_HZ / WIRELESS_RATE_HZ,
    FIRST_DRIVE = 512,
    LEAST_DRIVE = 16, /* light that saturates even then has passed no finger */
};

#define TARGET_SHARE 0.5f   /* of the counts that ambient light leaves free */
#define TOLERANCE 0.3f      /* wide enough that the pulse itself never moves the drive */
#define LEAST_COUNTS 1000.f /* below this the converter's steps rival the pulse */
#define WAVE_HIGHPASS_HZ 0.2f
#define WAVE_MIDDLE 32768.f
#define WAVE_COUNTS 200000.f /* for all of the light: a perfusion index of 2 % gives 4000 */

void finger_init(struct finger *finger)
{
    memset(finger, 0, sizeof *finger);
    for (int led = 0; led < WIRELESS_LEDS; led++) {
        finger->colours[led].drive = FIRST_DRIVE;
        decimator_init(&finger->colours[led].decimator, WIRELESS_SAMPLE_RATE_HZ, DECIMATION);
    }
    filter_init(&finger->wave_filter, WIRELESS_RATE_HZ);
    filter_add_highpass(&finger->wave_filter, WAVE_HIGHPASS_HZ, 2);
    vitals_init(&finger->vitals,
                &(struct vitals_config){.rate_hz = WIRELESS_RATE_HZ, .wave = VITALS_WAVE_FALLING});
}

/* Moves a colour's drive toward the level that both share. Returns whether its light was fit to use. */
static bool level(struct finger_colour *colour, uint16_t dark, bool saturated)
{
    float mean = colour->sum / DECIMATION, target = TARGET_SHARE * (float)(UINT16_MAX - dark);
    float factor = saturated ? 0.25f : fminf(target / fmaxf(mean, 1), 4);
    if (fabsf(1 / factor - 1) > TOLERANCE)
        colour->drive =
            (uint16_t)fminf(fmaxf((float)colour->drive * factor, LEAST_DRIVE), WIRELESS_DRIVE_MAX);
    colour->sum = 0;
    return !saturated && mean >= LEAST_COUNTS;
}

static bool level_both(struct finger *finger, const struct wireless_light *light)
{
    bool fit = !finger->saturated;
    for (int led = 0; led < WIRELESS_LEDS; led++)
        fit &= level(&finger->colours[led], light->dark, light->lit[led] == UINT16_MAX);
    finger->saturated = false;
    return fit;
}

static uint16_t draw_wave(struct finger *finger, float infrared)
{
    /* The logarithm makes it a share of the light, whatever the finger's thickness. */
    float absorbed = filter_step(&finger->wave_filter, -logf(infrared));
    return isnan(absorbed) ? 0 : (uint16_t)fminf(fmaxf(WAVE_MIDDLE + WAVE_COUNTS * absorbed, 1), UINT16_MAX);
}

static void fill_report(struct finger *finger, const float passed[WIRELESS_LEDS],
                        struct wireless_report *report)
{
    finger->t_us += 1000000 / WIRELESS_RATE_HZ;
    vitals_push_light(&finger->vitals, finger->t_us, passed[WIRELESS_RED], passed[WIRELESS_INFRARED]);
    struct vitals_reading reading = vitals_read(&finger->vitals, finger->t_us);
    float bpm = roundf(reading.pulse_bpm);
    report->pleth = draw_wave(finger, passed[WIRELESS_INFRARED]);
    report->pulse_bpm =
        report->pleth && bpm >= WIRELESS_MIN_BPM && bpm <= WIRELESS_MAX_BPM ? (uint16_t)bpm : 0;
    report->spo2_pct = report->pleth && !isnan(reading.spo2_pct) ? (uint8_t)roundf(reading.spo2_pct) : 0;
}

bool finger_step(struct finger *finger, const struct wireless_light *light, struct wireless_report *report)
{
    float passed[WIRELESS_LEDS];
    bool due = false;
    for (int led = 0; led < WIRELESS_LEDS; led++) {
        struct finger_colour *colour = &finger->colours[led];
        float counts = (float)light->lit[led] - (float)light->dark;
        colour->sum += counts;
        finger->saturated |= light->lit[led] == UINT16_MAX;
        /* Light for each step of drive: the gain control then leaves no step in the signal. */
        due = decimator_step(&colour->decimator, counts / (float)colour->drive, &passed[led]);
    }
    if (!due)
        return false;
    if (!level_both(finger, light)) {
        for (int led = 0; led < WIRELESS_LEDS; led++) {
            filter_reset(&finger->colours[led].decimator.lowpass);
            passed[led] = NAN;
        }
    }
    fill_report(finger, passed, report);
    return true;
}
