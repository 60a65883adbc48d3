#include "cli/analyze/results.h"

#include <math.h>

#include "base/number.h"
#include "cli/output.h"

static char *print_time(char *out, double t)
{
    int64_t t_us = llround(t * 1e6);
    return t_us % 1000000 == 0 ? number_print_int(out, t_us / 1000000) : number_print_seconds(out, t_us);
}

static char *print_value(char *out, double value)
{
    return number_print_float(out, (float)value);
}

static void print_list(const char *name, const struct numbers *numbers, char *(*print)(char *, double))
{
    printf("\"%s\":[", name);
    for (size_t i = 0; i < numbers->count; i++) {
        char text[NUMBER_SIZE];
        if (i > 0)
            putchar(',');
        fwrite(text, 1, (size_t)(print(text, numbers->values[i]) - text), stdout);
    }
    putchar(']');
}

void results_print_json(const struct analysis *analysis)
{
    putchar('{');
    print_list("beats", &analysis->beats, print_time);
    fputs(",\"series\":{", stdout);
    print_list("t", &analysis->t, print_time);
    for (size_t i = 0; i < ANALYSIS_MAX_SERIES && analysis->kind->series[i]; i++) {
        putchar(',');
        print_list(analysis->kind->series[i], &analysis->series[i], print_value);
    }
    char *summary = cJSON_PrintUnformatted(analysis->summary);
    printf("},\"summary\":%s}\n", summary ? summary : "null");
    cJSON_free(summary);
}

void results_print_summary(const struct analysis *analysis)
{
    print_text(stdout, analysis->path);
    for (size_t i = 0; i < analysis->kind->column_count; i++) {
        fputs(i == 0 ? ": " : " and ", stdout);
        print_text(stdout, analysis->table.columns[analysis->columns[i]].name);
    }
    printf(" as %s\n", analysis->kind->name);
    print_fields(analysis->summary);
}
