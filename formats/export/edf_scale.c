#include "formats/export/edf_scale.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Off scale is this many times the spread of the middle 80 % away from it. Short of that, the middle
 * keeps at least 160 levels. */
#define OFF_SCALE 200.0
#define MOST_WIDENING_FOR_ZERO 8.0
#define MARGIN 0.001 /* readers take a value on the range's very end for an overflow */

void edf_survey_add(struct edf_survey *survey, double value)
{
    if (survey->count == 0 || value < survey->min)
        survey->min = value;
    if (survey->count == 0 || value > survey->max)
        survey->max = value;
    if (survey->skip-- > 0)
        return;
    if (survey->count == EDF_SURVEY_VALUES) {
        survey->count /= 2;
        for (size_t i = 0; i < survey->count; i++)
            survey->values[i] = survey->values[2 * i + (i * 2654435761U >> 13 & 1)];
        survey->stride = 2 * survey->stride + 1;
    }
    survey->values[survey->count++] = (float)value;
    /* Uneven steps, so that a periodic signal is not met in one phase only. */
    survey->skip = survey->stride / 2 + (survey->count * 2654435761U >> 7) % (survey->stride + 1);
}

static int compare(const void *a, const void *b)
{
    return (*(const float *)a > *(const float *)b) - (*(const float *)a < *(const float *)b);
}

/* A cuff is at rest most of the time, and its few high values are the ones that matter. */
static bool is_plausible(const struct edf_survey *survey, const struct channel *channel)
{
    bool is_bounded = strcmp(channel->unit, "mmHg") == 0 || strcmp(channel->unit, "%") == 0 ||
                      strcmp(channel->unit, "bpm") == 0;
    return channel_type_size(channel->type) == 2 ||
           (is_bounded && survey->min >= -1000 && survey->max <= 1000);
}

static void leave_out_off_scale(struct edf_survey *survey, double *low, double *high)
{
    qsort(survey->values, survey->count, sizeof *survey->values, compare);
    size_t first = survey->count / 10, last = survey->count - 1 - first;
    double spread = (double)survey->values[last] - survey->values[first];
    double floor = survey->values[first] - OFF_SCALE * spread,
           ceiling = survey->values[last] + OFF_SCALE * spread;
    if (spread == 0)
        return;
    while (first > 0 && survey->values[first - 1] >= floor)
        first--;
    while (last + 1 < survey->count && survey->values[last + 1] <= ceiling)
        last++;
    double room = (double)survey->values[last] - survey->values[first]; /* for what the sample missed */
    if (*low < floor)
        *low = fmax(floor, survey->values[first] - room);
    if (*high > ceiling)
        *high = fmin(ceiling, survey->values[last] + room);
}

static double round_to_header(double value, double (*outward)(double))
{
    int decimals = value < 0 ? 5 : 6;
    for (double size = fabs(value) + 1; size >= 10 && decimals > 0; size /= 10)
        decimals--;
    return outward(value * pow(10, decimals)) / pow(10, decimals);
}

static void fit_header(struct edf_scale *scale, double low, double high)
{
    double size = fmax(fabs(low), fabs(high));
    while (size / pow(10, scale->exponent) < 1e-3)
        scale->exponent -= 3;
    while (high / pow(10, scale->exponent) > 99999998 || low / pow(10, scale->exponent) < -9999998)
        scale->exponent += 3;
    double unit = pow(10, scale->exponent);
    scale->low = round_to_header(low / unit, floor);
    scale->high = round_to_header(high / unit, ceil);
    scale->gain = UINT16_MAX / (scale->high - scale->low) / unit;
    scale->offset = INT16_MIN - scale->low * unit * scale->gain;
    scale->padding = (int16_t)(low <= 0 && high >= 0 ? lrint(scale->offset) : INT16_MIN);
}

struct edf_scale edf_scale_choose(struct edf_survey *survey, const struct channel *channel, bool may_clip,
                                  bool from_zero)
{
    double low = survey->min, high = survey->max;
    if (may_clip && !is_plausible(survey, channel))
        leave_out_off_scale(survey, &low, &high);
    struct edf_scale scale = {.clips = low > survey->min || high < survey->max};

    double margin = high > low ? fmax((high - low) * MARGIN, fabs(high) * 1e-7)
                    : low != 0 ? fabs(low) / 2
                               : 1;
    low -= margin;
    high += margin;
    if (from_zero || fmax(high, 0) - fmin(low, 0) <= MOST_WIDENING_FOR_ZERO * (high - low)) {
        low = fmin(low, 0);
        high = high > 0 ? high : margin;
    }
    fit_header(&scale, low, high);
    return scale;
}
