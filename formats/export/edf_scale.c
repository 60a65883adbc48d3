#include "formats/export/edf_scale.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>

#include "base/choices.h"

/* Off scale is this many times the spread of the middle 80 % away from it. Short of that, the middle
 * keeps at least 160 levels. */
static const double OFF_SCALE = 200;
/* A choice: three bits of resolution may be given up so that padding can be zero. */
static const double MOST_WIDENING_FOR_ZERO = 8;
/* As a share of the range. Readers take a value on the range's very end for an overflow. */
static const double MARGIN = 0.001;
/* As a share of the highest value: about the precision of a float32. */
static const double LEAST_MARGIN = 1e-7;
/* No pressure in mmHg, percentage or pulse that is really measured goes beyond this. */
static const double PLAUSIBLE_LIMIT = 1000;

/* What the eight characters of a number in the header can hold, with room to round outwards. Below the
 * smallest size, too few of their digits would be significant. */
enum { HEADER_WIDTH = 8, HEADER_HIGHEST = 99999998, HEADER_LOWEST = -9999998 };
static const double HEADER_SMALLEST_SIZE = 1e-3;
/* From one prefix of a unit to the next, as from V to mV. */
enum { EXPONENT_STEP = 3 };

/* Multiplicative hashing, with a prime near 2^32 over the golden ratio. It stands in for random numbers,
 * so that the same session always gives the same file. Its middle bits are the ones to use. */
static size_t scramble(size_t number)
{
    return number * 2654435761U;
}

/* Keeps one value of each pair, and takes new ones half as often. */
static void thin_out(struct edf_survey *survey)
{
    survey->count /= 2;
    for (size_t i = 0; i < survey->count; i++) {
        size_t pick = (scramble(i) >> 13) % 2;
        survey->values[i] = survey->values[2 * i + pick];
    }
    survey->stride = 2 * survey->stride + 1;
}

void edf_survey_add(struct edf_survey *survey, double value)
{
    if (survey->count == 0 || value < survey->min)
        survey->min = value;
    if (survey->count == 0 || value > survey->max)
        survey->max = value;
    if (survey->skip > 0) {
        survey->skip--;
        return;
    }

    if (survey->count == EDF_SURVEY_VALUES)
        thin_out(survey);
    survey->values[survey->count++] = (float)value;

    /* Uneven steps, so that a periodic signal is not met in one phase only. */
    size_t jitter = (scramble(survey->count) >> 7) % (survey->stride + 1);
    survey->skip = survey->stride / 2 + jitter;
}

static int compare_values(const void *a, const void *b)
{
    float first = *(const float *)a;
    float second = *(const float *)b;
    if (first < second)
        return -1;
    return first > second ? 1 : 0;
}

/* Whether every value is worth keeping. A cuff is at rest most of the time, and its few high values are the
 * ones that matter. */
static bool is_plausible(const struct edf_survey *survey, const struct channel *channel)
{
    if (channel_type_size(channel->type) == sizeof(int16_t))
        return true;
    bool is_bounded = choice_index(CHOICES("mmHg", "%", "bpm"), channel->unit) >= 0;
    return is_bounded && survey->min >= -PLAUSIBLE_LIMIT && survey->max <= PLAUSIBLE_LIMIT;
}

static void leave_out_off_scale(struct edf_survey *survey, double *low, double *high)
{
    float *values = survey->values;
    qsort(values, survey->count, sizeof *values, compare_values);

    /* The middle 80 %. */
    size_t first = survey->count / 10;
    size_t last = survey->count - 1 - first;
    double spread = (double)values[last] - values[first];
    if (spread == 0)
        return;

    double lowest_on_scale = values[first] - OFF_SCALE * spread;
    double highest_on_scale = values[last] + OFF_SCALE * spread;
    while (first > 0 && values[first - 1] >= lowest_on_scale)
        first--;
    while (last + 1 < survey->count && values[last + 1] <= highest_on_scale)
        last++;

    /* The survey kept only some of the values, so there is room for those that it missed. */
    double room = (double)values[last] - values[first];
    if (*low < lowest_on_scale)
        *low = fmax(lowest_on_scale, values[first] - room);
    if (*high > highest_on_scale)
        *high = fmin(highest_on_scale, values[last] + room);
}

/* To the decimals that are left beside the sign, the digits before the point, and the point. */
static double round_to_header(double value, double (*outward)(double))
{
    int decimals = HEADER_WIDTH - 2;
    if (value < 0)
        decimals--;
    for (double size = fabs(value) + 1; size >= 10 && decimals > 0; size /= 10)
        decimals--;

    double factor = pow(10, decimals);
    return outward(value * factor) / factor;
}

static int choose_exponent(double low, double high)
{
    int exponent = 0;
    double size = fmax(fabs(low), fabs(high));
    while (size / pow(10, exponent) < HEADER_SMALLEST_SIZE)
        exponent -= EXPONENT_STEP;
    while (high / pow(10, exponent) > HEADER_HIGHEST || low / pow(10, exponent) < HEADER_LOWEST)
        exponent += EXPONENT_STEP;
    return exponent;
}

static void fit_header(struct edf_scale *scale, double low, double high)
{
    scale->exponent = choose_exponent(low, high);
    double unit = pow(10, scale->exponent);
    scale->low = round_to_header(low / unit, floor);
    scale->high = round_to_header(high / unit, ceil);
    scale->gain = UINT16_MAX / (scale->high - scale->low) / unit;
    scale->offset = INT16_MIN - scale->low * unit * scale->gain;

    scale->padding = INT16_MIN;
    if (low <= 0 && high >= 0)
        scale->padding = (int16_t)lrint(scale->offset);
}

/* A constant channel needs a range too. */
static double margin_for(double low, double high)
{
    if (high > low)
        return fmax((high - low) * MARGIN, fabs(high) * LEAST_MARGIN);
    if (low != 0)
        return fabs(low) / 2;
    return 1;
}

struct edf_scale edf_scale_choose(struct edf_survey *survey, const struct channel *channel, bool may_clip,
                                  bool from_zero)
{
    assert(survey->count > 0);
    double low = survey->min;
    double high = survey->max;
    if (may_clip && !is_plausible(survey, channel))
        leave_out_off_scale(survey, &low, &high);
    struct edf_scale scale = {.clips = low > survey->min || high < survey->max};

    double margin = margin_for(low, high);
    low -= margin;
    high += margin;

    double width_with_zero = fmax(high, 0) - fmin(low, 0);
    if (from_zero || width_with_zero <= MOST_WIDENING_FOR_ZERO * (high - low)) {
        low = fmin(low, 0);
        if (high <= 0)
            high = margin;
    }

    fit_header(&scale, low, high);
    return scale;
}
