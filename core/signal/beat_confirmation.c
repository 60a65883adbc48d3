#include "core/signal/beat_confirmation.h"

#include <math.h>

#include "core/signal/beat_shape.h"
#include "core/signal/oximetry.h"

static const float LONGEST_INTERVAL = POINTS(3);
static const float LARGEST_DOUBT = 0.05f; /* of a ratio: a point or two of saturation */

struct intake {
    struct beat_log *log;
    const struct pulse_search *search;
    const struct rhythm *rhythm;
    bool moving;
    struct light_slopes light;
};

static struct beat_shape shape_of(const struct intake *intake, int index)
{
    const struct upstroke *upstroke = &intake->rhythm->beats.list[index];
    if (intake->moving)
        return (struct beat_shape){.peak = upstroke->top, .amplitude = NAN};
    struct beat_shape shape =
        beat_shape_measure(intake->search->trace, intake->search->sign, upstroke, intake->rhythm->period);
    if (intake->rhythm->detail == SLOPE_COARSE)
        shape.peak = upstroke->top; /* the trace's own crest belongs to the noise */
    return shape;
}

static bool is_sound(const struct intake *intake, int index)
{
    return rhythm_beat_is_typical(intake->rhythm, index) && !shape_of(intake, index).buried;
}

static float newest_position(const struct intake *intake)
{
    return intake->log->count > 0 ? trace_position(intake->search->trace, intake->log->newest_us) : -INFINITY;
}

/* Movement in step with the heart fools the fit, but it swells the beat as it draws the ratio towards 1. It
 * leaves the difference of the colours as it was, which a true fall shrinks. */
static bool is_swollen(const struct usual_pulse *usual, float ratio, float perfusion_pct)
{
    float swelling = perfusion_pct / usual->perfusion_pct;
    float distance = fabsf(ratio - 1), usual_distance = fabsf(usual->ratio - 1);
    if (swelling > 2 && fabsf(ratio - usual->ratio) > 0.15f)
        return true; /* a sensor that shifts has a ratio of its own */
    bool same_difference = swelling * distance > 0.85f * usual_distance;
    return distance < usual_distance - 0.06f && swelling > (same_difference ? 1.08f : 1.25f);
}

/* Movement comes in spells, so the beats just after it are spoilt as well. */
static bool is_calm(const struct intake *intake)
{
    for (int i = 0; i < intake->log->count && i < 2; i++)
        if (isnan(intake->log->beats[i].amplitude))
            return false;
    return !intake->moving && !intake->search->light_clipped;
}

static void measure_light(const struct intake *intake, int index, struct logged_beat *beat)
{
    const struct upstroke *upstroke = &intake->rhythm->beats.list[index];
    float level = intake->search->trace->channels[TRACE_MAIN].points[(int)upstroke->at];
    float end = upstroke->top + 0.25f * intake->rhythm->period;
    struct oximetry own = oximetry_measure(&intake->light, end, intake->rhythm->period);
    struct oximetry around =
        oximetry_measure(&intake->light, TRACE_POINTS,
                         fmaxf(POINTS(4.5f), (float)intake->search->trace->count - upstroke->at));
    beat->perfusion_pct = 100 * beat->amplitude / level;
    if (fmaxf(own.doubt, around.doubt) < LARGEST_DOUBT &&
        !is_swollen(intake->search->usual, own.ratio, beat->perfusion_pct))
        beat->ratio = own.ratio;
}

static bool is_fading(const struct intake *intake)
{
    return intake->rhythm->likeness < intake->search->usual->likeness - 0.04f;
}

/* Only clean beats of the usual size, within a train, can vouch for an interval that is out of step. */
static bool interval_counts(const struct intake *intake, int index, float interval, float amplitude)
{
    const struct rhythm *rhythm = intake->rhythm;
    const struct usual_pulse *usual = intake->search->usual;
    if (amplitude > 2.2f * usual->amplitude && !(rhythm_is_clean(rhythm) && rhythm_is_steep(rhythm)))
        return usual_pulse_expects(usual, interval);
    bool after_false_beat = POINTS(beat_log_interval_s(intake->log, 0)) < 0.45f * rhythm->period;
    bool in_train = usual->locked && !after_false_beat;
    bool clean = in_train && !intake->moving && rhythm->detail != SLOPE_COARSE && rhythm->likeness > 0.9f &&
                 index > 0 && rhythm_beat_is_typical(rhythm, index) &&
                 rhythm_beat_is_typical(rhythm, index - 1);
    return clean || fabsf(interval - rhythm->period) <
                        (in_train && rhythm->margin > 0 ? 0.3f : 0.15f) * rhythm->period;
}

static bool take(const struct intake *intake, int index)
{
    const struct pulse_search *search = intake->search;
    const struct rhythm *rhythm = intake->rhythm;
    struct beat_shape shape = shape_of(intake, index);
    float interval = shape.peak - newest_position(intake);
    bool typical = rhythm_beat_is_typical(rhythm, index);
    bool ripple = !typical && shape.amplitude < 0.1f * search->usual->amplitude;
    /* In a pause, a high-passed wave climbs back to its baseline and stays there. */
    bool rebound = !typical && shape.shoulder && rhythm->beats.list[index].strength < 0.5f * rhythm->strength;
    bool cut_off =
        shape.peak < (float)search->trace->delay_points - 1 || shape.peak > (float)search->trace->count - 2;
    if (shape.buried || ripple || rebound || interval < 0.35f * rhythm->period || cut_off)
        return false;
    struct logged_beat beat = {.amplitude = shape.amplitude, .ratio = NAN, .perfusion_pct = NAN};
    beat.follows = intake->log->unbroken && interval < LONGEST_INTERVAL;
    beat.counts = beat.follows && interval_counts(intake, index, interval, shape.amplitude);
    if (search->trace->has_red && typical && is_calm(intake))
        measure_light(intake, index, &beat);
    beat_log_add(intake->log, trace_time_us(search->trace, shape.peak), beat);
    return true;
}

/* The last beat waits until nothing stronger can displace it, and longer if it may prove a dicrotic wave. */
static bool last_must_wait(const struct intake *intake)
{
    const struct upstroke *last = &intake->rhythm->beats.list[intake->rhythm->beats.count - 1];
    bool lesser = last->strength < 0.9f * last[-1].strength;
    float period = intake->rhythm->period, until_next = last[-1].at + 1.2f * period - last->at;
    float wait =
        lesser ? fmaxf(POINTS(1.2f), fminf(until_next, POINTS(1.7f))) : fminf(0.6f * period, POINTS(0.6f));
    return last->at + wait > (float)intake->search->trace->count;
}

/* While a rhythm is fading into noise, beats are held to the standard that it had before. */
static bool can_confirm(const struct intake *intake, int index)
{
    const struct rhythm *rhythm = intake->rhythm;
    return is_sound(intake, index) && !(is_fading(intake) && rhythm->beats.list[index].likeness <
                                                                 intake->search->usual->likeness - 0.1f);
}

/* An artefact or the end of the samples spoils the shape of the beat beside it, but not its time or its
 * strength. */
static bool continues_train(const struct intake *intake, int index, int neighbour)
{
    const struct upstroke *beat = &intake->rhythm->beats.list[index],
                          *sound = &intake->rhythm->beats.list[neighbour];
    float period = intake->rhythm->period, share = beat->strength / sound->strength;
    return sound->likeness > 0.95f && fabsf(fabsf(beat->at - sound->at) - period) < 0.1f * period &&
           share > 0.6f && share < 1.5f;
}

/* An odd beat waits until a typical one has followed. */
static int end_of_confirmed(const struct intake *intake, bool ending)
{
    const int ripe = intake->rhythm->beats.count - (!ending && last_must_wait(intake));
    int end = ripe;
    while (end > 0 && !can_confirm(intake, end - 1))
        end--;
    return end + (end > 0 && end < ripe && continues_train(intake, end, end - 1));
}

/* Goes back to the newest logged beat, or to where the train came out of noise. */
static int first_of_train(const struct intake *intake, int end)
{
    const struct upstrokes *beats = &intake->rhythm->beats;
    float newest = newest_position(intake);
    int first = end, odd = 0, most_odd = intake->search->usual->locked ? 3 : 2;
    for (; first > 0 && beats->list[first - 1].at > newest + 1 && odd <= most_odd; first--)
        odd = is_sound(intake, first - 1) ? 0 : odd + 1;
    if (odd <= most_odd && (first > 0 || intake->search->trace->count < TRACE_POINTS))
        return first;
    intake->log->unbroken = false;
    first += odd;
    return first - (odd > 0 && first < end && continues_train(intake, first - 1, first));
}

int beat_intake(struct beat_log *log, const struct pulse_search *search, enum pulse_finding finding,
                bool ending)
{
    struct intake intake;
    intake.log = log;
    intake.search = search;
    intake.rhythm = &search->rhythm;
    intake.moving = finding == PULSE_UNDER_MOVEMENT;
    int end = end_of_confirmed(&intake, ending), first = first_of_train(&intake, end);
    if (first < end && search->trace->has_red)
        oximetry_prepare(&intake.light, search->trace, &search->rhythm);
    int added = 0;
    for (int i = first; i < end; i++)
        added += take(&intake, i);
    return added < log->count ? added : log->count;
}
