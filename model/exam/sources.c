#include "model/exam/sources.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/clock.h"
#include "base/json.h"
#include "base/memory.h"
#include "storage/reader.h"

static bool names_channel(const char *wanted, const struct exam *exam, const char *device, const char *stream,
                          const char *channel)
{
    char path[2 * EXAM_TEXT_SIZE];
    snprintf(path, sizeof path, "%s/%s/%s", device, stream, channel);
    bool own = strcmp(device, exam->device) == 0;
    return strcmp(wanted, path) == 0 ||
           (own && (strcmp(wanted, path + strlen(device) + 1) == 0 || strcmp(wanted, channel) == 0));
}

void source_consider(struct source *source, const struct exam *exam, const struct exam_input *input,
                     const char *device, const struct stream_desc *desc, size_t least_rank)
{
    const char *const chosen[] = {json_text(exam_course(exam, "channels"), input->name), NULL};
    const char *const *wanted = *chosen[0] ? chosen : input->channels;
    for (size_t rank = 0; wanted[rank] && rank < source->rank; rank++) {
        bool inverted = wanted[rank][0] == '-';
        for (size_t i = 0; rank >= least_rank && i < desc->channel_count; i++) {
            if (!names_channel(wanted[rank] + inverted, exam, device, desc->name, desc->channels[i].name))
                continue;
            *source = (struct source){
                .channel = desc->channels[i], .index = (int)i, .sign = inverted ? -1 : 1, .rank = rank};
            snprintf(source->device, sizeof source->device, "%s", device);
            snprintf(source->stream, sizeof source->stream, "%s", desc->name);
        }
    }
}

void source_describe(const struct source *source, const struct exam_input *input, cJSON *traces)
{
    if (source->rank == SOURCE_NONE || !(input->flags & INPUT_DRAWN))
        return;
    cJSON *trace = json_append_object(traces);
    json_set_text(trace, "input", input->name);
    json_set_text(trace, "label", input->label);
    json_set_text(trace, "device", source->device);
    json_set_text(trace, "stream", source->stream);
    json_set_text(trace, "channel", source->channel.name);
    cJSON_AddStringToObject(trace, "unit", source->channel.unit);
}

bool source_explain_missing(const struct exam *exam, const struct exam_input *input, struct problem *problem)
{
    const char *chosen = json_text(exam_course(exam, "channels"), input->name);
    const char *wanted = *chosen ? chosen : input->channels[0];
    return problem_set(
        problem, "channel_missing",
        "%s has no channel %.80s for \"%s\"; plug in its sensor, or name another in channels.%s",
        exam->device, wanted + (*wanted == '-'), input->label, input->name);
}

struct search {
    const struct exam *exam;
    const struct exam_input *input;
    size_t least_rank;
    struct source source;
};

static int consider_stored(void *context, const struct stored_stream *stream)
{
    struct search *search = context;
    source_consider(&search->source, search->exam, search->input, stream->device, &stream->desc,
                    search->least_rank);
    return 0;
}

static int append(struct loaded_input *loaded, double t, double value)
{
    if (loaded->count == SOURCE_MOST_SAMPLES)
        return -EFBIG;
    if (loaded->count == loaded->capacity) {
        loaded->capacity = loaded->capacity ? 2 * loaded->capacity : 4096;
        loaded->t = allocated(realloc(loaded->t, loaded->capacity * sizeof *loaded->t));
        loaded->v = allocated(realloc(loaded->v, loaded->capacity * sizeof *loaded->v));
    }
    loaded->t[loaded->count] = t;
    loaded->v[loaded->count++] = value;
    return 0;
}

/* Neighbouring samples on their way to becoming one. A sample without a value leaves the group without one.
 */
struct group {
    double first_t, t, value;
    size_t count;
};

static int close_group(struct group *group, struct loaded_input *loaded)
{
    double count = (double)group->count;
    int status = group->count ? append(loaded, group->t / count, group->value / count) : 0;
    *group = (struct group){0};
    return status;
}

static int add_batch(const struct exam *exam, const struct sample_batch *batch, struct group *group,
                     struct loaded_input *loaded)
{
    /* A little short of the period, so that jitter cannot make groups of unequal size. */
    double span_s = exam->kind->period_s * 0.97;
    int status = 0;
    for (size_t i = 0; i < batch->count && status == 0; i++) {
        double t = seconds_from_us(batch->t_us[i] - exam->start_us);
        if (t - group->first_t >= span_s)
            status = close_group(group, loaded);
        if (group->count++ == 0)
            group->first_t = t;
        group->t += t;
        group->value +=
            loaded->source.sign * batch->values[i * batch->desc->channel_count + loaded->source.index];
    }
    return status;
}

static int read_source(struct db *db, const struct exam *exam, struct loaded_input *loaded)
{
    struct stored_stream stream;
    struct reader reader;
    struct sample_batch batch;
    struct group group = {0};
    int status = stream_get(db, exam->session_id, loaded->source.device, loaded->source.stream, &stream);
    if (status < 0)
        return status;
    loaded->count = 0;
    reader_init(&reader, db, &stream, exam->start_us, exam->end_us);
    while (status == 0 && (status = reader_next(&reader, &batch)) == 0 && batch.count > 0)
        status = add_batch(exam, &batch, &group, loaded);
    reader_close(&reader);
    return status == 0 ? close_group(&group, loaded) : status;
}

static bool is_mostly_known(const struct loaded_input *loaded)
{
    size_t known = 0;
    for (size_t i = 0; i < loaded->count; i++)
        known += !isnan(loaded->v[i]);
    return known > loaded->count / 2;
}

static int load_from_rank(struct db *db, struct search *search, size_t least_rank,
                          struct loaded_input *loaded)
{
    search->least_rank = least_rank;
    search->source.rank = SOURCE_NONE;
    int status = stream_list(db, search->exam->session_id, consider_stored, search);
    loaded->source = search->source;
    return status == 0 && search->source.rank != SOURCE_NONE ? read_source(db, search->exam, loaded) : status;
}

/* A session knows every channel that it ever had, so the best may be empty in this span: another sensor was
 * plugged in, or the calibration came later. */
int input_load(struct db *db, const struct exam *exam, const struct exam_input *input,
               struct loaded_input *loaded)
{
    struct search search = {.exam = exam, .input = input};
    int status = load_from_rank(db, &search, 0, loaded);
    while (status == 0 && search.source.rank != SOURCE_NONE && !is_mostly_known(loaded)) {
        struct loaded_input other = {0};
        status = load_from_rank(db, &search, search.source.rank + 1, &other);
        if (is_mostly_known(&other)) {
            input_free(loaded);
            *loaded = other;
            break;
        }
        input_free(&other);
    }
    return status;
}

void input_free(struct loaded_input *loaded)
{
    free(loaded->t);
    free(loaded->v);
}
