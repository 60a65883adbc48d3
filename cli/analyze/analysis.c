#include "cli/analyze/analysis.h"

#include <math.h>
#include <stdlib.h>

enum { FIRST_CAPACITY = 1024 };

int analysis_fail_recording(const struct analysis *analysis, int exit_code)
{
    return command_fail(exit_code, "%s: %s", analysis->path, analysis->recording.problem.message);
}

double analysis_rate_hz(const struct analysis *analysis)
{
    const struct recording_source *source = &analysis->recording.source;
    return source->groups[source->group_of[analysis->plan->columns[0]]].rate_hz;
}

size_t analysis_series_count(const struct analysis_kind *kind)
{
    size_t count = 0;
    while (count < ANALYSIS_MAX_SERIES && kind->series[count])
        count++;
    return count;
}

bool analysis_read_any(struct analysis *analysis, struct recording_row *row)
{
    if (analysis->exit_code != EXIT_OK)
        return false;

    int status = recording_read(&analysis->recording, row);
    if (status < 0)
        analysis->exit_code = analysis_fail_recording(analysis, EXIT_FAILED);
    return status > 0;
}

bool analysis_read(struct analysis *analysis, struct recording_row *row)
{
    while (analysis_read_any(analysis, row)) {
        if (row->values)
            return true;
    }
    return false;
}

/* The lists grow with the file, so a lack of memory is reported, and is no reason to abort. */
static bool make_room(struct numbers *numbers)
{
    if (numbers->count < numbers->capacity)
        return true;

    size_t capacity = numbers->capacity ? 2 * numbers->capacity : FIRST_CAPACITY;
    double *values = reallocarray(numbers->values, capacity, sizeof *values);
    if (!values)
        return false;

    numbers->values = values;
    numbers->capacity = capacity;
    return true;
}

void analysis_append(struct analysis *analysis, struct numbers *numbers, double value)
{
    if (analysis->exit_code != EXIT_OK)
        return;

    if (!make_room(numbers)) {
        analysis->exit_code = command_fail(EXIT_FAILED, "out of memory; analyze %s in parts", analysis->path);
        return;
    }
    numbers->values[numbers->count++] = value;
}

void analysis_add_beat(struct analysis *analysis, double t)
{
    analysis_append(analysis, &analysis->beats, t);
}

void analysis_add_row(struct analysis *analysis, double t, const double *values)
{
    analysis_append(analysis, &analysis->t, t);

    size_t count = analysis_series_count(analysis->kind);
    for (size_t i = 0; i < count; i++)
        analysis_append(analysis, &analysis->series[i], values[i]);
}

void analysis_summarise(struct analysis *analysis, const char *name, double value, int decimals)
{
    if (isfinite(value))
        cJSON_AddNumberToObject(analysis->summary, name, round_to_decimals(value, decimals));
    else
        cJSON_AddNullToObject(analysis->summary, name);
}

struct statistics numbers_statistics(const struct numbers *numbers)
{
    struct statistics statistics = {.mean = NAN, .min = NAN, .max = NAN};
    double sum = 0;

    for (size_t i = 0; i < numbers->count; i++) {
        double value = numbers->values[i];
        if (isnan(value))
            continue;

        sum += value;
        statistics.count++;
        statistics.min = fmin(statistics.min, value);
        statistics.max = fmax(statistics.max, value);
    }

    if (statistics.count > 0)
        statistics.mean = sum / (double)statistics.count;
    return statistics;
}

double round_to_decimals(double value, int decimals)
{
    double scale = pow(10, decimals);
    return round(value * scale) / scale;
}
