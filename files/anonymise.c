/* An export without the subject. Dates identify, and so may anything that a user typed. */
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "files/extract.h"

#define ANONYMOUS_START_US INT64_C(473385600000000) /* 1 January 1985, as is the custom with EDF */

static void rename_device(const struct extract *extract, char name[EXPORT_NAME_SIZE])
{
    size_t number = 0;
    bool found = false;
    for (size_t i = 0; i < extract->job.stream_count && !found; i++) {
        number += i == 0 || strcmp(extract->stored[i].device, extract->stored[i - 1].device) != 0;
        found = strcmp(extract->stored[i].device, name) == 0;
    }
    snprintf(name, EXPORT_NAME_SIZE, "device%zu", found ? number : 0);
}

static int compare_texts(const void *a, const void *b)
{
    const struct export_marker *first = *(struct export_marker *const *)a,
                               *second = *(struct export_marker *const *)b;
    int order = strcmp(first->text, second->text);
    return order ? order : (first > second) - (first < second);
}

/* Markers with the same text keep a common one, after the first of them, so that trials stay grouped. */
static void rename_markers(struct export_job *job)
{
    struct export_marker **sorted = allocated(calloc(job->marker_count + 1, sizeof *sorted));
    for (size_t i = 0; i < job->marker_count; i++)
        sorted[i] = &job->markers[i];
    qsort(sorted, job->marker_count, sizeof *sorted, compare_texts);
    for (size_t i = 0, number = 0; i < job->marker_count; i++) {
        char text[EXPORT_NAME_SIZE];
        number = number ? number : (size_t)(sorted[i] - job->markers) + 1;
        snprintf(text, sizeof text, "marker %zu", number);
        if (i + 1 < job->marker_count && strcmp(sorted[i]->text, sorted[i + 1]->text) != 0)
            number = 0;
        free(sorted[i]->text);
        sorted[i]->text = allocated(strdup(text));
    }
    free(sorted);
}

void extract_anonymise(struct extract *extract)
{
    struct export_job *job = &extract->job;
    int64_t shift_us = extract->shift_us = ANONYMOUS_START_US - job->start_us;
    job->subject = (struct export_subject){0};
    job->options.utc = true;
    job->start_us += shift_us;
    job->from_us += shift_us;
    job->to_us += shift_us;
    for (size_t i = 0; i < job->stream_count; i++)
        rename_device(extract, job->streams[i].device);
    rename_markers(job);
    for (size_t i = 0; i < job->marker_count; i++)
        job->markers[i].t_us += shift_us;
    for (struct export_gap *gap = job->gaps; gap < job->gaps + job->gap_count; gap++) {
        rename_device(extract, gap->device);
        gap->from_us += shift_us;
        gap->to_us += shift_us;
    }
    for (struct export_result *result = job->results; result < job->results + job->result_count; result++) {
        rename_device(extract, result->device);
        result->site[0] = '\0';
        result->from_us += shift_us;
        result->to_us += shift_us;
    }
}
