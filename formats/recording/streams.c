/* From the options to a recording's streams: one for each group of columns that share their times. */
#include <errno.h>
#include <string.h>

#include "base/choices.h"
#include "base/memory.h"
#include "formats/recording.h"

enum { NO_GROUP = -1 };

struct column_list {
    size_t count, indexes[PLAN_MAX_COLUMNS];
};

static int blame(struct recording *recording, const char *key)
{
    snprintf(recording->problem.key, sizeof recording->problem.key, "%s", key);
    return -EINVAL;
}

static int find_listed(struct recording *recording, const char **list)
{
    const struct recording_source *source = &recording->source;
    return columns_find_listed(source->columns, source->column_count, list, &recording->problem);
}

static int list_named(struct recording *recording, struct column_list *list)
{
    /* Annotations and LabChart's comments are in no column, so no list can name them. */
    const struct recording_source *source = &recording->source;
    int markers = columns_find_role(source->columns, source->column_count, COLUMN_MARKER);
    recording->takes_markers = markers == NO_COLUMN;

    const char *names = recording->options.only;
    while (*names && list->count < PLAN_MAX_COLUMNS) {
        int column = find_listed(recording, &names);
        if (column == NO_COLUMN)
            return blame(recording, "only");
        if (source->columns[column].role == COLUMN_MARKER)
            recording->takes_markers = true;
        else
            list->indexes[list->count++] = (size_t)column;
    }
    return 0;
}

static void list_all(struct recording *recording, struct column_list *list)
{
    const struct recording_source *source = &recording->source;
    recording->takes_markers = true;
    for (size_t i = 0; i < source->column_count; i++) {
        const struct column *column = &source->columns[i];
        bool is_lost = column->role == COLUMN_TEXT && !column->is_by_hand && !column_is_unnamed(column);
        if (is_lost && !recording->options.wants_signals_only)
            notes_add(&recording->notes, "'%s' holds text and was left out", column->name);
        if (column_holds_numbers(column))
            list->indexes[list->count++] = i;
    }
}

static int fail_signals(struct recording *recording, const char *message)
{
    problem_set(&recording->problem, "bad_file", "%s; name them with --column", message);
    return blame(recording, "column");
}

static int find_named_signals(struct recording *recording, struct signals *signals)
{
    const struct recording_options *options = &recording->options;
    if (options->kind == KIND_UNKNOWN) {
        problem_invalid(&recording->problem, "column",
                        "--column says which column holds the signal, so it needs --kind; "
                        "--only chooses the columns to import");
        return -EINVAL;
    }

    const char *names = options->column;
    while (*names && signals->count < MAX_SIGNALS) {
        int column = find_listed(recording, &names);
        if (column == NO_COLUMN)
            return blame(recording, "column");
        signals->columns[signals->count++] = (size_t)column;
    }
    if (*names)
        return fail_signals(recording, "no kind has more than two columns");
    if (signals->count < MAX_SIGNALS)
        return 0;

    const unsigned char *group_of = recording->source.group_of;
    if (signals->columns[0] == signals->columns[1])
        return fail_signals(recording, "the same column is named twice, where two are needed");
    if (group_of[signals->columns[0]] != group_of[signals->columns[1]])
        return fail_signals(recording, "the two columns must have the same rate");
    return 0;
}

static void list_group(const struct recording *recording, const struct column_list *all, size_t group,
                       struct column_list *list)
{
    list->count = 0;
    for (size_t i = 0; i < all->count; i++) {
        if (recording->source.group_of[all->indexes[i]] == group)
            list->indexes[list->count++] = all->indexes[i];
    }
}

/* Without a kind, the more is derived from a group, the better it is. */
static const int kind_ranks[KIND_PLAIN + 1] = {
    [KIND_PLAIN] = 1, [KIND_SPO2] = 2, [KIND_PERFUSION] = 3,
    [KIND_PPG] = 4,   [KIND_NIRS] = 5, [KIND_RED_IR] = 6,
};

/* From 0 for a group that has no column. */
static int rank_group(const struct recording *recording, const struct column_list *list, size_t group)
{
    const struct column_choice choice = {
        .columns = recording->source.columns,
        .indexes = list->indexes,
        .count = list->count,
    };
    if (list->count == 0)
        return 0;
    if (recording->options.kind == KIND_UNKNOWN)
        return kind_ranks[signals_guess_kind(&choice, recording->source.groups[group].rate_hz)];

    struct signals signals = signals_find(&choice, recording->options.kind);
    bool is_certain = !signals.is_assumed || recording->source.group_count == 1;
    return signals.count > 0 && is_certain ? 2 : 1;
}

static size_t find_main_group(const struct recording *recording, const struct column_list *all)
{
    size_t best = 0;
    int best_rank = 0;
    for (size_t group = 0; group < recording->source.group_count; group++) {
        struct column_list list;
        list_group(recording, all, group, &list);
        int rank = rank_group(recording, &list, group);
        if (rank > best_rank) {
            best = group;
            best_rank = rank;
        }
    }
    return best;
}

/* A stream of such a name is recognised by its channels, and its name must stay free until then. */
static bool is_derived_name(const char *stream)
{
    return choice_index(CHOICES("vitals", "beats", "haemoglobin", "quality"), stream) >= 0;
}

static int add_stream(struct recording *recording, size_t group, struct plan_request *request)
{
    struct recording_source *source = &recording->source;
    struct stream_plan *plan = &recording->streams[recording->stream_count];
    request->rate_hz = source->groups[group].rate_hz;
    request->is_uneven = source->groups[group].is_uneven;
    if (!request->stream && source->groups[group].stream[0] && !is_derived_name(source->groups[group].stream))
        request->stream = source->groups[group].stream;
    if (!stream_plan_make(plan, source->columns, source->column_count, request, &recording->notes,
                          &recording->problem))
        return -EINVAL;

    recording->fresh_readings[recording->stream_count] = plan->readings;
    plan->light.reference_v = recording->options.reference_v;
    recording->stream_of_group[group] = (int)recording->stream_count++;
    for (size_t i = 0; i < plan->desc.channel_count; i++)
        recording->format->select(source, plan->columns[i]);
    return 0;
}

static bool is_name_taken(const struct recording *recording, const char *name)
{
    for (size_t i = 0; i + 1 < recording->stream_count; i++) {
        if (strcmp(recording->streams[i].desc.name, name) == 0)
            return true;
    }
    const struct stream_plan *first = &recording->streams[0];
    return stream_plan_derives(first, name);
}

/* An instrument's own readings take the place of those that would be derived, as they do for a device. */
static void name_latest_stream(struct recording *recording)
{
    struct stream_plan *plan = &recording->streams[recording->stream_count - 1];
    plan->pulse = (struct pulse_source){0};

    struct stream_plan *first = &recording->streams[0];
    if (strcmp(plan->desc.name, "vitals") == 0)
        first->pulse.beats_only = true;
    if (strcmp(plan->desc.name, "beats") == 0)
        first->has_own_beats = true;
    if (strcmp(plan->desc.name, "haemoglobin") == 0)
        first->has_own_haemoglobin = true;

    char base[STREAM_NAME_SIZE];
    memcpy(base, plan->desc.name, sizeof base);
    for (int number = 2; is_name_taken(recording, plan->desc.name); number++)
        snprintf(plan->desc.name, sizeof plan->desc.name, "%s_%d", base, number);
}

static bool has_saturation(const struct recording *recording, const struct column_list *list)
{
    for (size_t i = 0; i < list->count; i++) {
        if (recording->source.columns[list->indexes[i]].role == COLUMN_SPO2)
            return true;
    }
    return false;
}

/* Whoever describes the probe wants the haemoglobin of our own export computed anew. */
static bool is_to_be_computed(const struct recording *recording, size_t group)
{
    bool follows_probe =
        choice_index(CHOICES("haemoglobin", "quality"), recording->source.groups[group].stream) >= 0;
    return follows_probe && recording->options.sets_probe && recording->streams[0].kind == KIND_NIRS;
}

static int add_other_streams(struct recording *recording, const struct column_list *all, bool with_saturation)
{
    for (size_t group = 0; group < recording->source.group_count; group++) {
        struct column_list list;
        list_group(recording, all, group, &list);
        if (list.count == 0 || recording->stream_of_group[group] != NO_GROUP)
            continue;
        if (has_saturation(recording, &list) != with_saturation || is_to_be_computed(recording, group))
            continue;

        struct plan_request request = {.only = list.indexes, .only_count = list.count};
        int status = add_stream(recording, group, &request);
        if (status < 0)
            return status;
        name_latest_stream(recording);
    }
    return 0;
}

static void keep_companions(const struct recording *recording, struct column_list *list)
{
    size_t kept = 0;
    for (size_t i = 0; i < list->count; i++) {
        if (column_is_companion(&recording->source.columns[list->indexes[i]], recording->options.companions))
            list->indexes[kept++] = list->indexes[i];
    }
    list->count = kept;
}

static void begin_plan(struct recording *recording)
{
    recording->streams = allocated(calloc(recording->source.group_count, sizeof *recording->streams));
    recording->fresh_readings = allocated(calloc(recording->source.group_count, sizeof(struct readings)));
    for (size_t group = 0; group < SOURCE_MAX_GROUPS; group++)
        recording->stream_of_group[group] = NO_GROUP;
}

int recording_plan(struct recording *recording)
{
    const struct recording_options *options = &recording->options;
    struct plan_request request = {
        .kind = options->kind,
        .wants_signals_only = options->wants_signals_only,
        .companions = options->companions,
        .stream = options->stream,
        .invert = options->invert,
    };
    if (options->has_wavelengths)
        memcpy(request.wavelengths_nm, options->probe.wavelengths_nm, sizeof request.wavelengths_nm);

    int status = 0;
    struct column_list all = {0};
    if (options->only)
        status = list_named(recording, &all);
    else
        list_all(recording, &all);
    if (status == 0 && options->column)
        status = find_named_signals(recording, &request.signals);
    if (status < 0)
        return status;

    size_t group = find_main_group(recording, &all);
    if (request.signals.count > 0)
        group = recording->source.group_of[request.signals.columns[0]];
    struct column_list list;
    list_group(recording, &all, group, &list);
    request.only = list.indexes;
    request.only_count = list.count;

    begin_plan(recording);
    status = add_stream(recording, group, &request);
    if (status < 0)
        return status;
    if (options->wants_signals_only)
        keep_companions(recording, &all);

    /* A saturation has the first claim to the name "vitals", before a pulse at another rate. */
    status = add_other_streams(recording, &all, true);
    return status < 0 ? status : add_other_streams(recording, &all, false);
}

int recording_plan_columns(struct recording *recording, const size_t *columns, size_t count)
{
    const unsigned char *group_of = recording->source.group_of;
    size_t group = count > 0 ? group_of[columns[0]] : 0;
    for (size_t i = 1; i < count; i++) {
        if (group_of[columns[i]] != group)
            return fail_signals(recording, "the columns must have the same rate");
    }

    struct plan_request request = {.kind = KIND_PLAIN, .only = columns, .only_count = count};
    begin_plan(recording);
    return add_stream(recording, group, &request);
}
