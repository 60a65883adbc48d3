/* A tissue oximeter's light as SNIRF 1.1: continuous-wave amplitudes of one source and one detector. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "formats/export/hdf5_writer.h"
#include "formats/export/resample.h"
#include "formats/light.h"

enum { PIECE_ROWS = 2048, CONTINUOUS_WAVE_AMPLITUDE = 1, MAX_ROWS = 1 << 30 };

struct snirf {
    struct export_job *job;
    struct hdf5_writer file;
    struct light_channels light;
    int64_t first_us, last_us;
    double step_s;
    size_t rows;
    int stimuli;
};

static bool has_light(const struct export_stream *stream)
{
    return stream->wavelengths_nm[0] > 0 && stream->desc.rate_hz > 0 &&
           light_find(&stream->desc, &(struct light_channels){0});
}

static int note_span(void *context, const struct sample_batch *batch)
{
    struct snirf *snirf = context;
    if (snirf->rows == 0)
        snirf->first_us = batch->t_us[0];
    snirf->rows += batch->count;
    snirf->last_us = batch->t_us[batch->count - 1];
    return export_progress(snirf->job, 0, 2, snirf->last_us);
}

static int find_span(struct snirf *snirf)
{
    int status = export_each_batch(snirf->job, snirf->job->chosen, note_span, snirf);
    if (status < 0)
        return status;
    if (snirf->rows < 3)
        return export_fail(snirf->job, "nothing_to_export",
                           "there are too few samples of light in this range");
    snirf->step_s = 1 / snirf->job->chosen->desc.rate_hz;
    double steps = round((double)(snirf->last_us - snirf->first_us) / 1e6 / snirf->step_s);
    if (steps >= MAX_ROWS)
        return export_fail(snirf->job, "too_large",
                           "the file would have more than a billion rows; export a range");
    snirf->rows = (size_t)steps + 1;
    return 0;
}

static void write_tags(struct snirf *snirf)
{
    const char *tags = "/nirs/metaDataTags", *code = snirf->job->subject.code;
    char start[CALENDAR_ISO_SIZE] = "", date[CALENDAR_ISO_SIZE], time[CALENDAR_ISO_SIZE];
    calendar_print_iso(&(struct iso_printer){.utc = true}, start, snirf->first_us);
    snprintf(date, sizeof date, "%.10s", start);
    snprintf(time, sizeof time, "%.8sZ", start + 11); /* MNE refuses a fraction, so that has its own tag */
    const char *const pairs[][2] = {
        {"SubjectID", code[0] ? code : "unknown"},
        {"MeasurementDate", date},
        {"MeasurementTime", time},
        {"FirstSampleTime", start},
        {"LengthUnit", "mm"},
        {"TimeUnit", "s"},
        {"FrequencyUnit", "Hz"},
    };
    hdf5_put_text(&snirf->file, "", "formatVersion", "1.1");
    for (size_t i = 0; i < sizeof pairs / sizeof *pairs; i++)
        hdf5_put_text(&snirf->file, tags, pairs[i][0], pairs[i][1]);
}

static void write_probe(struct snirf *snirf)
{
    struct hdf5_writer *file = &snirf->file;
    const struct export_stream *stream = snirf->job->chosen;
    const double source[3] = {0}, detector[3] = {10 * stream->distance_cm};
    hdf5_put_array(file, "/nirs/probe", "wavelengths", stream->wavelengths_nm, 2, 0);
    hdf5_put_array(file, "/nirs/probe", "sourcePos2D", source, 1, 2);
    hdf5_put_array(file, "/nirs/probe", "sourcePos3D", source, 1, 3);
    hdf5_put_array(file, "/nirs/probe", "detectorPos2D", detector, 1, 2);
    hdf5_put_array(file, "/nirs/probe", "detectorPos3D", detector, 1, 3);
    for (int i = 0; i < 2; i++) {
        const char *list = i ? "/nirs/data1/measurementList2" : "/nirs/data1/measurementList1";
        const char *unit = stream->desc.channels[snirf->light.lit[i]].unit;
        hdf5_put_integer(file, list, "sourceIndex", 1);
        hdf5_put_integer(file, list, "detectorIndex", 1);
        hdf5_put_integer(file, list, "wavelengthIndex", i + 1);
        hdf5_put_integer(file, list, "dataType", CONTINUOUS_WAVE_AMPLITUDE);
        hdf5_put_integer(file, list, "dataTypeIndex", 1);
        if (unit[0])
            hdf5_put_text(file, list, "dataUnit", unit);
    }
}

/* MNE rounds a list's steps to 0.1 ms. Where that would change the rate, start and step stand for it. */
static void write_times(struct snirf *snirf)
{
    if (fabs(remainder(snirf->step_s, 1e-4)) > 1e-9) {
        hdf5_put_array(&snirf->file, "/nirs/data1", "time", (double[]){0, snirf->step_s}, 2, 0);
        return;
    }
    struct hdf5_array array = hdf5_start_array(&snirf->file, "/nirs/data1", "time", snirf->rows, 0);
    while (array.filled_rows < snirf->rows) {
        double piece[PIECE_ROWS];
        size_t count = 0;
        for (; count < PIECE_ROWS && array.filled_rows + count < snirf->rows; count++)
            piece[count] = (double)(array.filled_rows + count) * snirf->step_s;
        hdf5_append(&snirf->file, &array, piece, count);
    }
    hdf5_end_array(&snirf->file, &array);
}

static int write_piece(struct snirf *snirf, struct resampler *resampler, struct hdf5_array *array)
{
    double piece[PIECE_ROWS][2], values[STREAM_MAX_CHANNELS];
    size_t count = 0;
    int64_t t_us = snirf->first_us;
    for (; count < PIECE_ROWS && array->filled_rows + count < snirf->rows; count++) {
        t_us = snirf->first_us + llround((double)(array->filled_rows + count) * snirf->step_s * 1e6);
        int status = resampler_at(resampler, t_us, values);
        if (status < 0)
            return status;
        for (int i = 0; i < 2; i++)
            piece[count][i] =
                values[snirf->light.lit[i]] - (snirf->light.dark >= 0 ? values[snirf->light.dark] : 0);
    }
    hdf5_append(&snirf->file, array, piece[0], count);
    return snirf->file.failed ? export_fail_writing(snirf->job) : export_progress(snirf->job, 1, 2, t_us);
}

static int write_light(struct snirf *snirf)
{
    struct hdf5_array array = hdf5_start_array(&snirf->file, "/nirs/data1", "dataTimeSeries", snirf->rows, 2);
    struct resampler resampler;
    int status = resampler_open(&resampler, snirf->job, snirf->job->chosen);
    resampler.nearest = true;                     /* raw stays raw, */
    resampler.bridge_us = 3 * resampler.reach_us; /* and a lost sample stays lost */
    while (status == 0 && array.filled_rows < snirf->rows)
        status = write_piece(snirf, &resampler, &array);
    resampler_close(&resampler);
    hdf5_end_array(&snirf->file, &array);
    return status;
}

struct trial {
    const char *name;
    int64_t from_us, to_us;
};

static int compare_trials(const void *a, const void *b)
{
    const struct trial *first = a, *second = b;
    int order = strcmp(first->name, second->name);
    return order ? order : (first->from_us > second->from_us) - (first->from_us < second->from_us);
}

/* Writes the leading trials that share a name as one stimulus, and returns their number. */
static size_t write_stimulus(struct snirf *snirf, const struct trial *trials, size_t available)
{
    size_t count = 1;
    while (count < available && strcmp(trials[count].name, trials[0].name) == 0)
        count++;
    char group[32];
    snprintf(group, sizeof group, "/nirs/stim%d", ++snirf->stimuli);
    hdf5_put_text(&snirf->file, group, "name", trials[0].name);
    struct hdf5_array array = hdf5_start_array(&snirf->file, group, "data", count, 3);
    for (const struct trial *trial = trials; trial < trials + count; trial++) {
        double row[] = {(double)(trial->from_us - snirf->first_us) / 1e6,
                        (double)(trial->to_us - trial->from_us) / 1e6, 1};
        hdf5_append(&snirf->file, &array, row, 1);
    }
    hdf5_end_array(&snirf->file, &array);
    return count;
}

static int write_stimuli(struct snirf *snirf)
{
    const struct export_job *job = snirf->job;
    struct trial *trials = calloc(job->marker_count + job->gap_count + 1, sizeof *trials);
    if (!trials)
        return export_fail_memory(snirf->job);
    size_t count = 0;
    for (const struct export_marker *marker = job->markers; marker < job->markers + job->marker_count;
         marker++)
        trials[count++] = (struct trial){
            .name = marker->text,
            .from_us = marker->t_us,
            .to_us = marker->t_us,
        };
    for (const struct export_gap *gap = job->gaps; gap < job->gaps + job->gap_count; gap++) {
        if (strcmp(gap->device, job->chosen->device) == 0 && gap->from_us > snirf->first_us &&
            gap->from_us < snirf->last_us)
            trials[count++] = (struct trial){
                .name = "BAD_gap",
                .from_us = gap->from_us,
                .to_us = gap->to_us,
            };
    }
    qsort(trials, count, sizeof *trials, compare_trials);
    for (size_t done = 0; done < count;)
        done += write_stimulus(snirf, trials + done, count - done);
    free(trials);
    return 0;
}

static int write_snirf(struct export_job *job)
{
    struct snirf snirf = {.job = job};
    int status =
        export_choose(job, has_light,
                      "SNIRF holds a tissue oximeter's light, and this session has none; choose CSV or EDF+");
    if (status < 0 || (status = find_span(&snirf)) < 0)
        return status;
    light_find(&job->chosen->desc, &snirf.light);
    hdf5_create(&snirf.file, job->path);
    write_tags(&snirf);
    write_probe(&snirf);
    write_times(&snirf);
    status = write_light(&snirf);
    if (status == 0)
        status = write_stimuli(&snirf);
    return hdf5_close(&snirf.file) || status < 0 ? status : export_fail_writing(job);
}

const struct exporter snirf_exporter = {
    .name = "snirf",
    .extension = "snirf",
    .media_type = "application/x-hdf5",
    .write = write_snirf,
};
