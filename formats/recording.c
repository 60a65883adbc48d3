#include "formats/recording.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/memory.h"
#include "columns/meanings.h"
#include "columns/values.h"
#include "core/signal/vitals.h"

/* Ten seconds at up to 3 kHz. */
enum { MOST_JUDGED_VALUES = 32768 };
/* A choice, which bounds how much of a table is kept in memory. */
enum { LONGEST_FLAT_START_S = 120 };

/* The first that recognises a file reads it. Any other is a table. */
static const struct recording_format *const formats[] = {&edf_format, &snirf_format, &xlsx_format};

static const struct recording_format *recognise(int fd)
{
    struct file_head head = {.fd = fd};
    ssize_t length = pread(fd, head.bytes, sizeof head.bytes, 0);
    head.length = length > 0 ? (size_t)length : 0;
    for (size_t i = 0; i < COUNT_OF(formats); i++) {
        if (formats[i]->recognises(&head))
            return formats[i];
    }
    return &table_format;
}

/* Only a regular file can be looked into without using up its first bytes. */
static const struct recording_format *find_format(const char *path)
{
    struct stat file;
    if (stat(path, &file) < 0 || !S_ISREG(file.st_mode))
        return &table_format;
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return &table_format;

    const struct recording_format *format = recognise(fd);
    close(fd);
    return format;
}

/* A sensor that is put on late leaves a flat line, which shows nothing of what the column holds. */
static void pass_flat_start(struct recording *recording, size_t column, double *values,
                            struct first_values *first)
{
    size_t flat = 0;
    while (flat < first->count && values[flat] == values[0])
        flat++;
    if (first->rate_hz < VITALS_MIN_RATE_HZ || 2 * flat < first->count)
        return;

    size_t most = (size_t)fmin(LONGEST_FLAT_START_S * first->rate_hz, MOST_JUDGED_VALUES);
    size_t count = recording->format->peek(&recording->source, column, values, most);
    while (flat < count && values[flat] == values[0])
        flat++;
    if (flat + first->count <= count)
        first->values = values + flat;
}

static void judge_columns(struct recording *recording)
{
    struct recording_source *source = &recording->source;
    double *values = allocated(calloc(MOST_JUDGED_VALUES, sizeof *values));
    for (size_t i = 0; i < source->column_count; i++) {
        if (!values_matter(&source->columns[i]))
            continue;

        struct first_values first = {.values = values,
                                     .rate_hz = source->groups[source->group_of[i]].rate_hz};
        double wanted = fmax(VALUES_JUDGED_ROWS, VALUES_JUDGED_S * first.rate_hz);
        first.count = recording->format->peek(source, i, values, (size_t)fmin(wanted, MOST_JUDGED_VALUES));
        pass_flat_start(recording, i, values, &first);
        values_judge(&source->columns[i], &first, &recording->notes);
    }
    free(values);
}

/* The user's options come first. What no probe can have is passed over. */
static void take_probe(struct recording *recording)
{
    struct recording_options *options = &recording->options;
    const struct probe *told = &recording->source.probe;

    struct probe probe = options->probe;
    probe.distance_cm = told->distance_cm;
    if (!options->has_distance && !probe_check(&probe)) {
        options->probe = probe;
        options->has_distance = true;
    }

    probe = options->probe;
    memcpy(probe.wavelengths_nm, told->wavelengths_nm, sizeof probe.wavelengths_nm);
    if (!options->has_wavelengths && !probe_check(&probe)) {
        options->probe = probe;
        options->has_wavelengths = true;
    }

    probe = options->probe;
    probe.dpf = told->dpf;
    if (!options->has_dpf && !probe_check(&probe))
        options->probe = probe;
}

int recording_open(struct recording *recording, const char *path, const struct recording_options *options)
{
    *recording = (struct recording){
        .options = *options,
        .format = find_format(path),
        .source = {.options = &recording->options,
                   .notes = &recording->notes,
                   .problem = &recording->problem},
    };
    struct recording_source *source = &recording->source;
    int status = recording->format->open(source, path);
    if (status < 0)
        return status;

    take_probe(recording);
    const char *meanings = options->table.meanings;
    if (meanings && !meanings_apply(meanings, source->columns, source->column_count, &recording->problem))
        return -EINVAL;
    judge_columns(recording);
    return 0;
}

void recording_close(struct recording *recording)
{
    if (recording->format)
        recording->format->close(&recording->source);
    free(recording->streams);
    free(recording->fresh_readings);
    cJSON_Delete(recording->source.parts);
    recording->source.parts = NULL;
    recording->format = NULL;
    recording->streams = NULL;
    recording->fresh_readings = NULL;
    recording->source.columns = NULL;
}

static void finish(struct recording *recording)
{
    for (size_t i = 0; i < recording->stream_count; i++) {
        const struct stream_plan *plan = &recording->streams[i];
        readings_report(&plan->readings, &plan->desc, &recording->notes);

        /* The last row's own step counts too. */
        double step_s = plan->desc.rate_hz > 0 ? 1 / plan->desc.rate_hz : 0;
        recording->duration_s = fmax(recording->duration_s, recording->last_t[i] + step_s);
    }
}

/* Returns whether anything of the row is wanted. */
static bool take_row(struct recording *recording, const struct source_row *read, struct recording_row *row)
{
    *row = (struct recording_row){.t = read->t, .line = read->line};
    if (recording->takes_markers) {
        row->marker = read->marker;
        row->span = read->span;
    }
    bool marks_time = row->marker || row->span;
    if (marks_time) {
        recording->lead_s = fmax(recording->lead_s, -row->t);
        recording->duration_s = fmax(recording->duration_s, row->t + (row->span ? row->span->length_s : 0));
    }

    int stream = read->values ? recording->stream_of_group[read->group] : -1;
    if (stream < 0)
        return marks_time;

    struct stream_plan *plan = &recording->streams[stream];
    if (plan->readings.count > 0)
        readings_correct(&plan->readings, read->values);
    row->stream = (size_t)stream;
    row->values = read->values;
    row->after_gap = read->after_gap;

    recording->last_t[stream] = read->t;
    return true;
}

int recording_read(struct recording *recording, struct recording_row *row)
{
    for (;;) {
        struct source_row read;
        int status = recording->format->read(&recording->source, &read);
        if (status == 0)
            finish(recording);
        if (status <= 0 || take_row(recording, &read, row))
            return status;
    }
}

int recording_rewind(struct recording *recording)
{
    for (size_t i = 0; i < recording->stream_count; i++)
        recording->streams[i].readings = recording->fresh_readings[i];
    return recording->format->rewind(&recording->source);
}

double recording_progress(const struct recording *recording)
{
    return recording->format->progress(&recording->source);
}

struct probe recording_probe(const struct recording *recording)
{
    struct probe probe = recording->options.probe;
    const struct stream_plan *plan = &recording->streams[0];
    if (plan->kind == KIND_NIRS)
        memcpy(probe.wavelengths_nm, plan->wavelengths_nm, sizeof probe.wavelengths_nm);
    return probe;
}
