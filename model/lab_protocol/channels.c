#include "model/lab_protocol/channels.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "base/buffer.h"
#include "base/json.h"
#include "base/memory.h"
#include "model/exam/kinds/flow.h"
#include "model/lab_protocol/kind.h"
#include "storage/streams.h"

enum { INPUT_NAME_SIZE = STREAM_NAME_SIZE + sizeof "_16", PATH_SIZE = EXAM_TEXT_SIZE + 2 * STREAM_NAME_SIZE };

/* What a protocol that names no channels measures: the quantities whose mean over a step says something. */
static const char *const main_channels[] = {
    "flow",
    "o2hb_um",
    "hhb_um",
    "sto2_pct",
    "ch1_elongation_pct",
    "ch2_elongation_pct",
    "cuff_mmhg",
    "pressure_mmhg",
    "spo2_pct",
    "pulse_bpm",
    NULL,
};

struct choice {
    const struct offered_stream *streams;
    size_t stream_count;
    struct course chosen; /* only for its channels */
};

static bool names_channel(const char *wanted, const struct offered_stream *stream, const char *channel)
{
    char path[PATH_SIZE];
    snprintf(path, sizeof path, "%s/%s/%s", stream->device, stream->desc->name, channel);
    const char *stream_and_channel = path + strlen(stream->device) + 1;
    return choice_index(CHOICES(path, stream_and_channel, channel), wanted) >= 0;
}

/* NULL if the stream has none of this name. */
static const char *find_channel(const struct offered_stream *stream, const char *wanted)
{
    for (size_t i = 0; i < stream->desc->channel_count; i++) {
        if (names_channel(wanted, stream, stream->desc->channels[i].name))
            return stream->desc->channels[i].name;
    }
    return NULL;
}

/* "flow" stands for skin blood flow under each of its names. */
static bool has_wanted(const struct stream_desc *desc, const char *wanted)
{
    const struct offered_stream stream = {.device = "", .desc = desc};
    const char *const *names = strcmp(wanted, "flow") == 0 ? flow_channels : CHOICES(wanted);
    for (; *names; names++) {
        if (find_channel(&stream, *names))
            return true;
    }
    return false;
}

bool lab_protocol_wants_stream(const cJSON *definition, const struct stream_desc *desc)
{
    const cJSON *channels = json_member(definition, "channels");
    const cJSON *wanted;
    cJSON_ArrayForEach (wanted, channels) {
        if (has_wanted(desc, wanted->valuestring))
            return true;
    }
    return channels == NULL;
}

/* The input has the channel's name unless `input` gives one. A second device's is numbered: flow_2. */
static void take_channel(struct choice *choice, const struct offered_stream *stream, const char *channel,
                         const char *input)
{
    char path[PATH_SIZE];
    snprintf(path, sizeof path, "%s/%s/%s", stream->device, stream->desc->name, channel);
    for (size_t i = 0; i < choice->chosen.channel_count; i++) {
        if (strcmp(choice->chosen.channels[i].channel, path) == 0)
            return;
    }

    char name[INPUT_NAME_SIZE];
    snprintf(name, sizeof name, "%s", input ? input : channel);
    for (int number = 2; course_chosen_channel(&choice->chosen, name); number++)
        snprintf(name, sizeof name, "%s_%d", channel, number);
    course_choose_channel(&choice->chosen, name, path);
}

/* Takes the device's first channel of this name, if it has one. */
static bool take_named(struct choice *choice, const char *device, const char *wanted, const char *input)
{
    for (size_t i = 0; i < choice->stream_count; i++) {
        const struct offered_stream *stream = &choice->streams[i];
        const char *channel = find_channel(stream, wanted);
        if (channel && strcmp(stream->device, device) == 0) {
            take_channel(choice, stream, channel, input);
            return true;
        }
    }
    return false;
}

static void take_wanted(struct choice *choice, const char *device, const char *wanted)
{
    const char *const *names = strcmp(wanted, "flow") == 0 ? flow_channels : CHOICES(wanted);
    for (; *names; names++)
        take_named(choice, device, *names, NULL);
}

/* For a board or a file whose channels have names of their own. */
static void take_first_stream(struct choice *choice, const char *device)
{
    for (size_t i = 0; i < choice->stream_count; i++) {
        const struct offered_stream *stream = &choice->streams[i];
        if (strcmp(stream->device, device) != 0)
            continue;
        for (size_t k = 0; k < stream->desc->channel_count; k++)
            take_channel(choice, stream, stream->desc->channels[k].name, NULL);
        return;
    }
}

static bool take_of_device(struct choice *choice, const cJSON *definition, const char *device,
                           struct problem *problem)
{
    const cJSON *channels = json_member(definition, "channels");
    size_t count_before = choice->chosen.channel_count;
    char names[PROBLEM_MESSAGE_SIZE] = "";

    const cJSON *wanted;
    cJSON_ArrayForEach (wanted, channels) {
        take_wanted(choice, device, wanted->valuestring);
        choice_append(names, sizeof names, wanted->valuestring);
    }
    for (size_t i = 0; !channels && main_channels[i]; i++)
        take_wanted(choice, device, main_channels[i]);
    if (!channels && choice->chosen.channel_count == count_before)
        take_first_stream(choice, device);

    if (choice->chosen.channel_count > count_before)
        return true;
    if (!channels)
        return problem_set(problem, "channel_missing", "%s has no channel to measure", device);
    return problem_set(
        problem, "channel_missing",
        "%s has none of the protocol's channels (%s); use another device, or name one in channels", device,
        names);
}

static bool take_users_choice(struct choice *choice, const struct exam *exam,
                              const struct chosen_channel *given, struct problem *problem)
{
    for (size_t i = 0; i < exam_device_count(exam); i++) {
        if (take_named(choice, exam_device_name(exam, i), given->channel, given->input))
            return true;
    }
    return problem_set(problem, "channel_missing", "none of the examination's devices has the channel %.80s",
                       given->channel);
}

static bool take_all(struct choice *choice, const struct exam *exam, struct problem *problem)
{
    const struct course *course = &exam->course;
    for (size_t i = 0; i < course->channel_count; i++) {
        if (!take_users_choice(choice, exam, &course->channels[i], problem))
            return false;
    }
    for (size_t i = 0; course->channel_count == 0 && i < exam_device_count(exam); i++) {
        if (!take_of_device(choice, course->protocol, exam_device_name(exam, i), problem))
            return false;
    }

    if (choice->chosen.channel_count <= EXAM_MAX_INPUTS)
        return true;
    return problem_set(
        problem, "too_many_channels",
        "the protocol would measure %zu channels, and may have %d; choose its channels, or fewer devices",
        choice->chosen.channel_count, EXAM_MAX_INPUTS);
}

bool lab_protocol_choose_channels(struct exam *exam, const struct offered_stream *streams, size_t count,
                                  struct problem *problem)
{
    struct choice choice = {.streams = streams, .stream_count = count};
    bool is_chosen = take_all(&choice, exam, problem);
    if (is_chosen) {
        course_swap_channels(&exam->course, &choice.chosen);
        lab_protocol_make_kind(exam);
    }
    course_free(&choice.chosen);
    return is_chosen;
}

/* A stored session. */

static int keep_stream(void *streams, const struct stored_stream *stream)
{
    if (stream->samples > 0)
        buffer_add(streams, stream, sizeof *stream);
    return 0;
}

static bool suits(const struct course *course, const struct offered_stream *stream)
{
    for (size_t i = 0; i < course->channel_count; i++) {
        if (find_channel(stream, course->channels[i].channel))
            return true;
    }
    return course->channel_count == 0 && lab_protocol_wants_stream(course->protocol, stream->desc);
}

/* The streams are in order of their devices. */
static bool take_suited_devices(struct exam *exam, const struct offered_stream *streams, size_t count,
                                struct problem *problem)
{
    for (size_t i = 0; i < count; i++) {
        const char *last = exam_device_name(exam, exam_device_count(exam) - 1);
        if (strcmp(last, streams[i].device) == 0 || !suits(&exam->course, &streams[i]))
            continue;

        if (exam_device_count(exam) == EXAM_MAX_DEVICES)
            return problem_invalid(problem, "devices",
                                   "more than %d devices of this session suit; name some in devices",
                                   EXAM_MAX_DEVICES);
        if (*exam->device)
            course_add_device(&exam->course, streams[i].device);
        else
            snprintf(exam->device, sizeof exam->device, "%s", streams[i].device);
    }

    if (*exam->device)
        return true;
    return problem_set(problem, "channel_missing",
                       "this session has none of the protocol's channels; name one of its own in channels");
}

int lab_protocol_choose_stored_channels(struct db *db, struct exam *exam, struct problem *problem)
{
    struct buffer kept = {0};
    int status = stream_list(db, exam->session_id, keep_stream, &kept);
    const struct stored_stream *stored = (const struct stored_stream *)kept.data;
    size_t count = kept.length / sizeof *stored;

    struct offered_stream *streams = allocated(calloc(count + 1, sizeof *streams));
    for (size_t i = 0; i < count; i++)
        streams[i] = (struct offered_stream){.device = stored[i].device, .desc = &stored[i].desc};

    if (status == 0 && !*exam->device && !take_suited_devices(exam, streams, count, problem))
        status = -EINVAL;
    if (status == 0 && !lab_protocol_choose_channels(exam, streams, count, problem))
        status = -EINVAL;

    free(streams);
    buffer_free(&kept);
    return status;
}
