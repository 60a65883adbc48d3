#include "core/signal/hum.h"

#include <math.h>

/* A ripple is judged with this much on either side of it, a choice that takes in several cycles of hum. */
static const float REACH = POINTS(0.6f);

/* The correlation of the stretch around a position with itself, `lag` points later. */
static float autocorrelation(const struct slope *slope, float position, float lag)
{
    float start = position - lag - REACH;
    return slope_correlation(slope, start, start + lag, lag + 2 * REACH);
}

/* Above 8 Hz, which no heart reaches, only every second or third rise is listed, so the period can seem as
 * long as this. The correlation of neighbouring points tells the true frequency: it is
 * cos(2 pi f TRACE_STEP_S), which is 0.06 at 8 Hz. */
static const float MAX_APPARENT_PERIOD = POINTS(0.45f);
static const float CORRELATION_AT_8_HZ = 0.06f;

static bool is_too_fast(const struct slope *slope, float position, float period)
{
    return period < MAX_APPARENT_PERIOD && autocorrelation(slope, position, 1) < CORRELATION_AT_8_HZ;
}

static const float EUROPEAN_MAINS_HZ = 50;
static const float AMERICAN_MAINS_HZ = 60;

/* How far a tone may lie from the alias of the mains. The first allows for the drift of the mains against the
 * sampling clock, and the second for the error of a period measured on one cycle. Both are choices. */
static const float DRIFT_HZ = 0.2f;
static const float FREQUENCY_ERROR_SHARE = 0.04f;

static bool is_alias_of(float mains_hz, float tone_hz, float rate_hz)
{
    float remainder_hz = fmodf(mains_hz, rate_hz);
    float alias_hz = fminf(remainder_hz, rate_hz - remainder_hz);
    return fabsf(tone_hz - alias_hz) < DRIFT_HZ + FREQUENCY_ERROR_SHARE * tone_hz;
}

/* A pulse rises faster than it falls; only a sine is its own negative after half a period. For a pure one the
 * two correlations would be equal and opposite. The share of that which is asked for is empirical. */
static const float MIN_SINE_SYMMETRY = 0.92f;

static bool is_sine(const struct slope *slope, float position, float period)
{
    float after_half = autocorrelation(slope, position, period / 2);
    float after_whole = autocorrelation(slope, position, period);
    return after_half < -MIN_SINE_SYMMETRY * after_whole;
}

/* With fewer samples to a cycle the second harmonic is lost, and every pulse is a sine. Four would just hold
 * it; the value is empirical. */
static const float MIN_SAMPLES_PER_CYCLE = 3.5f;

bool hum_explains_ripple(const struct trace *trace, const struct slope *slope, float position, float period)
{
    if (is_too_fast(slope, position, period))
        return true;

    /* The rule below is for a single wave. It would blank a true pulse that happens to be a sine. */
    if (trace->has_red)
        return false;

    float rate_hz = POINTS(1) / trace->input_period;
    float tone_hz = POINTS(1) / period;
    if (!(rate_hz > MIN_SAMPLES_PER_CYCLE * tone_hz))
        return false;

    bool at_alias =
        is_alias_of(EUROPEAN_MAINS_HZ, tone_hz, rate_hz) || is_alias_of(AMERICAN_MAINS_HZ, tone_hz, rate_hz);
    return at_alias && is_sine(slope, position, period);
}

/* Smoothing leaves a few percent of a tone. Rises are taken for that if their strength is under this
 * empirical share of the unfiltered slope's mean magnitude, over one period of the slowest pulse. */
static const float MAX_RESIDUE_SHARE = 0.02f;
static const float RESIDUE_LENGTH = POINTS(2);

bool hum_explains_residue(const struct slope *unfiltered, float strength)
{
    float sum = 0;
    int terms = 0;
    while (terms < unfiltered->count && terms < RESIDUE_LENGTH) {
        sum += fabsf(unfiltered->values[unfiltered->count - 1 - terms]);
        terms++;
    }
    return strength * (float)terms < MAX_RESIDUE_SHARE * sum;
}
