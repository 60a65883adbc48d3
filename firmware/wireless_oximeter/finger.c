#include "firmware/wireless_oximeter/finger.h"

#include <math.h>
#include <string.h>

#include "protocol/time_units.h"

enum { DECIMATION = WIRELESS_SAMPLE_RATE_HZ / WIRELESS_RATE_HZ };

/* The gain control. The original's is analog, so these numbers are our choice. */
enum {
    FIRST_DRIVE = 512, /* an eighth of the range */
    LEAST_DRIVE = 16,  /* light that saturates even then has passed no finger */
};
#define TARGET_SHARE 0.5f     /* of the counts that ambient light leaves free */
#define TOLERANCE 0.3f        /* wide enough that the pulse itself never moves the drive */
#define MAX_DRIVE_FACTOR 4.0f /* the most that the drive rises in one step, and its fall on saturation */
#define LEAST_COUNTS 1000.0f  /* below this the converter's steps rival the pulse */

/* The wave in the reports, whose scale is also our choice. */
enum { WAVE_HIGHPASS_ORDER = 2 };
#define WAVE_HIGHPASS_HZ 0.2f /* well below the slowest pulse, which has 0.5 Hz */
#define WAVE_MIDDLE 32768.0f
#define WAVE_COUNTS 200000.0f /* for all of the light: a perfusion index of 2 % gives 4000 */

static float clamp(float value, float low, float high)
{
    return fminf(fmaxf(value, low), high);
}

void finger_init(struct finger *finger)
{
    memset(finger, 0, sizeof *finger);
    for (int led = 0; led < WIRELESS_LEDS; led++) {
        finger->colours[led].drive = FIRST_DRIVE;
        decimator_init(&finger->colours[led].decimator, WIRELESS_SAMPLE_RATE_HZ, DECIMATION);
    }

    filter_init(&finger->wave_filter, WIRELESS_RATE_HZ);
    filter_add_highpass(&finger->wave_filter, WAVE_HIGHPASS_HZ, WAVE_HIGHPASS_ORDER);

    struct vitals_config config = {.rate_hz = WIRELESS_RATE_HZ, .wave = VITALS_WAVE_FALLING};
    vitals_init(&finger->vitals, &config);
}

static bool is_saturated(const struct wireless_light *light, int led)
{
    return light->lit[led] == UINT16_MAX;
}

/* Moves a colour's drive toward the level that both share. Returns whether its light was fit to use. */
static bool adjust_drive(struct finger_colour *colour, uint16_t dark, bool saturated)
{
    float mean = colour->sum / DECIMATION;
    float target = TARGET_SHARE * (float)(UINT16_MAX - dark);
    colour->sum = 0;

    /* A saturated converter does not show how much too bright the light is. */
    float factor = 1 / MAX_DRIVE_FACTOR;
    if (!saturated)
        factor = fminf(target / fmaxf(mean, 1), MAX_DRIVE_FACTOR);

    float share_off_target = fabsf(1 / factor - 1);
    if (share_off_target > TOLERANCE)
        colour->drive = (uint16_t)clamp((float)colour->drive * factor, LEAST_DRIVE, WIRELESS_DRIVE_MAX);

    return !saturated && mean >= LEAST_COUNTS;
}

/* Returns whether the light of both colours has been fit to use since the last report. */
static bool adjust_drives(struct finger *finger, const struct wireless_light *light)
{
    bool usable = !finger->saturated;
    finger->saturated = false;

    for (int led = 0; led < WIRELESS_LEDS; led++) {
        if (!adjust_drive(&finger->colours[led], light->dark, is_saturated(light, led)))
            usable = false;
    }
    return usable;
}

/* The report's wave: 0 for "no value", and else at least 1. */
static uint16_t next_pleth(struct finger *finger, float infrared)
{
    /* The logarithm makes it a share of the light, whatever the finger's thickness. */
    float absorbed = filter_step(&finger->wave_filter, -logf(infrared));
    if (isnan(absorbed))
        return 0;
    return (uint16_t)clamp(WAVE_MIDDLE + WAVE_COUNTS * absorbed, 1, UINT16_MAX);
}

static void fill_report(struct finger *finger, const float transmitted[WIRELESS_LEDS],
                        struct wireless_report *report)
{
    float red = transmitted[WIRELESS_RED];
    float infrared = transmitted[WIRELESS_INFRARED];

    finger->t_us += US_PER_S / WIRELESS_RATE_HZ;
    vitals_push_light(&finger->vitals, finger->t_us, red, infrared);
    struct vitals_reading reading = vitals_read(&finger->vitals, finger->t_us);

    /* Without a wave there is no finger, and so no number either. */
    report->pleth = next_pleth(finger, infrared);
    report->pulse_bpm = 0;
    report->spo2_pct = 0;
    if (report->pleth == 0)
        return;

    float bpm = roundf(reading.pulse_bpm);
    if (bpm >= WIRELESS_MIN_BPM && bpm <= WIRELESS_MAX_BPM)
        report->pulse_bpm = (uint16_t)bpm;
    if (!isnan(reading.spo2_pct))
        report->spo2_pct = (uint8_t)roundf(reading.spo2_pct);
}

bool finger_step(struct finger *finger, const struct wireless_light *light, struct wireless_report *report)
{
    float transmitted[WIRELESS_LEDS];
    bool report_due = false;

    for (int led = 0; led < WIRELESS_LEDS; led++) {
        struct finger_colour *colour = &finger->colours[led];
        float counts = (float)light->lit[led] - (float)light->dark;
        colour->sum += counts;
        if (is_saturated(light, led))
            finger->saturated = true;

        /* Dividing by the drive keeps the gain control from leaving a step in the signal. Both
         * decimators are in step, so either one says when a report is due. */
        float per_drive = counts / (float)colour->drive;
        report_due = decimator_step(&colour->decimator, per_drive, &transmitted[led]);
    }
    if (!report_due)
        return false;

    bool usable = adjust_drives(finger, light);
    if (!usable) {
        for (int led = 0; led < WIRELESS_LEDS; led++) {
            filter_reset(&finger->colours[led].decimator.lowpass);
            transmitted[led] = NAN;
        }
    }

    fill_report(finger, transmitted, report);
    return true;
}
