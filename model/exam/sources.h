/* Which channel stands for each of an examination's inputs, and its stored samples as a tracing. */
#pragma once

#include "model/exam/exam.h"
#include "protocol/stream.h"

/* Over 2.7 hours at the fastest examination's 100 Hz, and 5 days of saturation; 16 MB for each input. */
enum { SOURCE_MOST_SAMPLES = 1 << 20 };

struct source {
    char device[EXAM_TEXT_SIZE];
    char stream[STREAM_NAME_SIZE];
    struct channel channel;
    int index; /* of the channel in its stream */
    double sign;
    size_t rank; /* lower is better; SOURCE_NONE if nothing was found */
};
#define SOURCE_NONE SIZE_MAX

/* Takes a channel of this stream if it suits the input better than `source` so far, and ranks `least_rank`
 * or worse. A user's choice, "[[device/]stream/]channel", is the only one that suits. */
void source_consider(struct source *source, const struct exam *exam, const struct exam_input *input,
                     const char *device, const struct stream_desc *desc, size_t least_rank);

/* Appends {input, label, device, stream, channel, unit} if the input is one to draw. */
void source_describe(const struct source *source, const struct exam_input *input, cJSON *traces);
bool source_explain_missing(const struct exam *exam, const struct exam_input *input, struct problem *problem);

struct loaded_input {
    struct source source;
    double *t, *v;
    size_t count, capacity;
};

/* Reads the examination's span, with times from its start. -EFBIG beyond SOURCE_MOST_SAMPLES. */
int input_load(struct db *db, const struct exam *exam, const struct exam_input *input,
               struct loaded_input *loaded);
void input_free(struct loaded_input *loaded);
