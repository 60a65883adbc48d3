#include "cli/analyze/analysis.h"

#include <math.h>
#include <stdlib.h>

bool analysis_read(struct analysis *analysis, struct table_row *row)
{
    if (analysis->exit_code != EXIT_OK)
        return false;
    int status = table_read(&analysis->table, row);
    if (status < 0)
        analysis->exit_code =
            command_fail(EXIT_FAILED, "%s: %s", analysis->path, analysis->table.problem.message);
    return status > 0;
}

void analysis_append(struct analysis *analysis, struct numbers *numbers, double value)
{
    if (analysis->exit_code != EXIT_OK)
        return;
    if (numbers->count == numbers->capacity) {
        size_t capacity = numbers->capacity ? 2 * numbers->capacity : 1024;
        double *values = reallocarray(numbers->values, capacity, sizeof *values);
        if (!values) {
            analysis->exit_code =
                command_fail(EXIT_FAILED, "out of memory; analyze %s in parts", analysis->path);
            return;
        }
        numbers->values = values;
        numbers->capacity = capacity;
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
    for (size_t i = 0; i < ANALYSIS_MAX_SERIES && analysis->kind->series[i]; i++)
        analysis_append(analysis, &analysis->series[i], values[i]);
}

void analysis_summarise(struct analysis *analysis, const char *name, double value, int decimals)
{
    double scale = pow(10, decimals);
    if (isfinite(value))
        cJSON_AddNumberToObject(analysis->summary, name, round(value * scale) / scale);
    else
        cJSON_AddNullToObject(analysis->summary, name);
}
