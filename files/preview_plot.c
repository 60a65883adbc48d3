#include "files/preview_plot.h"

#include <math.h>

#include "base/number.h"

/* For a stream without a rate. It only has to be short, since steps grow. */
static const double FIRST_STEP_S = 1e-3;

static const struct plot_point empty = {.lowest = NAN, .highest = NAN};

void plot_init(struct plot *plot, const struct stream_desc *desc)
{
    plot->channel_count = desc->channel_count;
    plot->point_count = 0;
    plot->step_s = desc->rate_hz > 0 ? 1 / desc->rate_hz : FIRST_STEP_S;
    for (size_t channel = 0; channel < plot->channel_count; channel++) {
        for (size_t i = 0; i < PLOT_POINTS; i++)
            plot->points[channel][i] = empty;
    }
}

/* fmin() and fmax() pass over NaN. */
static struct plot_point join(struct plot_point a, struct plot_point b)
{
    return (struct plot_point){.lowest = fmin(a.lowest, b.lowest), .highest = fmax(a.highest, b.highest)};
}

static void double_step(struct plot *plot)
{
    for (size_t channel = 0; channel < plot->channel_count; channel++) {
        struct plot_point *points = plot->points[channel];
        for (size_t i = 0; i < PLOT_POINTS; i++)
            points[i] = i < PLOT_POINTS / 2 ? join(points[2 * i], points[2 * i + 1]) : empty;
    }
    plot->step_s *= 2;
    plot->point_count = (plot->point_count + 1) / 2;
}

void plot_add_row(struct plot *plot, double t, const double *values)
{
    if (!isfinite(t) || t < 0)
        return;
    while (round(t / plot->step_s) >= PLOT_POINTS)
        double_step(plot);

    size_t index = (size_t)round(t / plot->step_s);
    if (index >= plot->point_count)
        plot->point_count = index + 1;
    for (size_t channel = 0; channel < plot->channel_count; channel++) {
        struct plot_point *point = &plot->points[channel][index];
        *point = join(*point, (struct plot_point){.lowest = values[channel], .highest = values[channel]});
    }
}

cJSON *preview_number(double value)
{
    if (!isfinite((float)value))
        return cJSON_CreateNull();

    bool is_count = value == floor(value) && value >= 0 && value <= UINT32_MAX;
    char text[NUMBER_SIZE];
    *number_print_sample(text, is_count ? CHANNEL_U32 : CHANNEL_F32, value) = '\0';
    return cJSON_CreateRaw(text);
}

cJSON *plot_to_json(const struct plot *plot, size_t channel)
{
    cJSON *json = cJSON_CreateObject();
    cJSON_AddNumberToObject(json, "step_s", plot->step_s);
    cJSON *lowest = cJSON_AddArrayToObject(json, "min");
    cJSON *highest = cJSON_AddArrayToObject(json, "max");
    for (size_t i = 0; i < plot->point_count; i++) {
        cJSON_AddItemToArray(lowest, preview_number(plot->points[channel][i].lowest));
        cJSON_AddItemToArray(highest, preview_number(plot->points[channel][i].highest));
    }
    return json;
}
