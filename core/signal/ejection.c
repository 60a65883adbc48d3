#include "core/signal/ejection.h"

#include <math.h>

#include "core/signal/median.h"

/* A rhythm under 48 a minute may be an adult's fast breathing, or a ventilator's. It is a choice. */
static const float MIN_BREATH_PERIOD = POINTS(1.25f);

/* An ejection lasts 0.08 to 0.35 s at any rate, whereas a sine at 48 a minute takes 0.4 s by this measure.
 * The limit leaves a little room for smoothing. */
static const float MAX_RISE_TIME = POINTS(0.38f);

/* In the recordings of docs/accuracy.md, the steepest fall of a beat has 0.2 to 0.65 of its rise's strength.
 */
static const float MAX_FALL_SHARE = 0.7f;

/* The beats of a slow pulse may fall short of a similarity of 1 by this much. The value is empirical. */
static const float MAX_DIFFERENCE = 0.08f;

/* A sensor's own filter can round a pulse until it falls as fast as it rises. Such beats must be so much
 * alike that no faint pulse can be riding on them, and the more so the more of one the band would hide. They
 * may differ by a factor more within a tenth of the usual period, and in two colours, where a slow heart's
 * saturation is at stake. All are empirical. */
static const float ROUNDED_MAX_DIFFERENCE[] = {
    [BAND_FULL] = 0.04f,
    [BAND_TO_4_HZ] = 0.025f,
    [BAND_TO_2_HZ] = 0.005f,
    [BAND_ABOVE_BREATHING] = 0.04f,
};
static const float USUAL_PERIOD_TOLERANCE = 0.1f;
static const float LENIENT_FACTOR = 3;

/* How long the whole rise would take at the pace of its steepest part. */
static float rise_time(const struct slope *slope, const struct rise *rise)
{
    float height = 0;
    for (int i = rise->foot + 1; i < slope->count && slope->values[i] > 0; i++)
        height += slope->values[i];
    return RISE_STRENGTH_POINTS * height / rise->strength;
}

/* How far the wave drops in its steepest 150 ms within one period to either side of a position. */
static float steepest_fall(const struct slope *slope, float position, float period)
{
    int first = (int)fmaxf(0, position - period);
    int end = (int)fminf((float)(slope->count - RISE_STRENGTH_POINTS), position + period);

    float steepest = 0;
    for (int i = first; i < end; i++) {
        float fall = 0;
        for (int k = 0; k < RISE_STRENGTH_POINTS; k++)
            fall -= slope->values[i + k];
        if (fall > steepest)
            steepest = fall;
    }
    return steepest;
}

/* A slow rhythm is judged by its last beats, which span 5 s or more. */
enum { MAX_JUDGED_BEATS = 5 };

bool ejection_is_missing(const struct rhythm *rhythm, const struct slope *filtered, float usual_period,
                         bool two_colours)
{
    if (rhythm->period < MIN_BREATH_PERIOD)
        return false;

    float falls[MAX_JUDGED_BEATS];
    float rise_times[MAX_JUDGED_BEATS];
    int count = rhythm->recent_count < MAX_JUDGED_BEATS ? rhythm->recent_count : MAX_JUDGED_BEATS;
    for (int age = 0; age < count; age++) {
        const struct rise *beat = &rhythm->beats.list[rhythm->beats.count - 1 - age];
        falls[age] = steepest_fall(filtered, beat->position, rhythm->period) / beat->strength;
        rise_times[age] = rise_time(filtered, beat);
    }
    if (median_of_few(rise_times, count) > MAX_RISE_TIME)
        return true;

    float difference = 1 - rhythm->similarity;
    if (median_of_few(falls, count) < MAX_FALL_SHARE)
        return difference > MAX_DIFFERENCE;
    if (two_colours || fabsf(rhythm->period / usual_period - 1) < USUAL_PERIOD_TOLERANCE)
        difference /= LENIENT_FACTOR;
    return difference > ROUNDED_MAX_DIFFERENCE[rhythm->band];
}
