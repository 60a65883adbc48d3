/* Every stream as EDF+C: resampled to whole hertz, in records of one second, with gaps padded. */
#include "formats/export/edf.h"

#include <assert.h>
#include <edflib.h>
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "protocol/time_units.h"

enum {
    UNEVEN_RATE_HZ = 4, /* the usual rate for a series of beats */
    MAX_SIGNALS = EDFLIB_MAXSIGNALS - EDF_MAX_ANNOTATION_SIGNALS,
    MAX_RECORD_SAMPLES = 4000000, /* a choice, which keeps a record to 8 MB */
    MAX_DAYS = 31,                /* a choice, which keeps a wrong time from filling the disk with padding */
    ANNOTATION_BYTES = 114,       /* the least that libedf gives each annotation signal in a record */
    SAMPLE_BYTES = 2,
};

enum { SURVEY_PASS, WRITING_PASS, PASSES };

/* A rate is rounded up, unless it is only a thousandth, and at most half a hertz, above a whole number:
 * 100.01 Hz is a clock's error, and still 100. */
enum { RATE_SLACK_DIVISOR = 1000 };
static const double MOST_RATE_SLACK_HZ = 0.5;

static int whole_rate_hz(const struct export_stream *stream)
{
    double rate_hz = stream->desc.rate_hz;
    bool is_even = rate_hz > 0;
    if (!is_even)
        return UNEVEN_RATE_HZ;

    double slack_hz = fmin(rate_hz / RATE_SLACK_DIVISOR, MOST_RATE_SLACK_HZ);
    return (int)ceil(fmin(rate_hz - slack_hz, MAX_RECORD_SAMPLES));
}

static int count_signals(struct edf *edf)
{
    struct export_job *job = edf->job;
    size_t record_samples = 0;
    for (size_t i = 0; i < job->stream_count; i++) {
        const struct export_stream *stream = &job->streams[i];
        edf->signal_count += stream->desc.channel_count;
        record_samples += stream->desc.channel_count * (size_t)whole_rate_hz(stream);
    }
    if (edf->signal_count == 0)
        return export_fail(job, "nothing_to_export", "the session has no samples");

    bool is_too_wide = edf->signal_count > MAX_SIGNALS || record_samples > MAX_RECORD_SAMPLES;
    bool is_too_long = edf->records > MAX_DAYS * S_PER_DAY;
    if (is_too_wide || is_too_long)
        return export_fail(job, "too_large",
                           "an EDF+ file holds at most %d channels, %d samples a second and %d days; "
                           "name a device, a stream or a range",
                           MAX_SIGNALS, MAX_RECORD_SAMPLES, MAX_DAYS);
    return 0;
}

static int create_tracks(struct edf *edf)
{
    struct export_job *job = edf->job;
    edf->tracks = calloc(job->stream_count, sizeof *edf->tracks);
    edf->signals = calloc(edf->signal_count, sizeof *edf->signals);
    if (!edf->tracks || !edf->signals)
        return export_fail_memory(job);

    struct edf_signal *next_signal = edf->signals;
    for (size_t i = 0; i < job->stream_count; i++) {
        const struct export_stream *stream = &job->streams[i];
        int rate_hz = whole_rate_hz(stream);
        edf->tracks[i] = (struct edf_track){.stream = stream, .rate_hz = rate_hz, .signals = next_signal};

        for (size_t channel = 0; channel < stream->desc.channel_count; channel++) {
            struct edf_signal *signal = next_signal++;
            signal->stream = stream;
            signal->channel = &stream->desc.channels[channel];
            signal->rate_hz = rate_hz;
            signal->record = calloc((size_t)rate_hz, sizeof *signal->record);
            if (!signal->record)
                return export_fail_memory(job);
        }
    }
    return 0;
}

static void free_tracks(struct edf *edf)
{
    if (edf->signals) {
        for (size_t i = 0; i < edf->signal_count; i++)
            free(edf->signals[i].record);
    }
    free(edf->signals);
    free(edf->tracks);
}

static short quantise(struct edf *edf, struct edf_signal *signal, double value, int64_t t_us)
{
    if (isnan(value))
        return signal->scale.padding;

    /* Counted from the lowest level and with a half added, it is rounded by a mere cast. */
    double level = value * signal->scale.gain + signal->scale.offset - INT16_MIN + 0.5;
    if (level >= 0 && level < UINT16_MAX + 1.0)
        return (short)((int)level + INT16_MIN);

    edf_mark_clipped(edf, signal, t_us);
    return level < 0 ? INT16_MIN : INT16_MAX;
}

/* Whether a signal is left out is known only after the survey. */
static bool may_be_in_file(const struct edf *edf, const struct edf_signal *signal)
{
    return !edf->is_writing || edf_signal_is_used(signal);
}

static int resample_record(struct edf *edf, struct edf_track *track, int64_t record_us)
{
    double step_us = (double)US_PER_S / track->rate_hz;
    for (int sample = 0; sample < track->rate_hz; sample++) {
        int64_t t_us = record_us + (int64_t)(sample * step_us + 0.5);
        double values[STREAM_MAX_CHANNELS];
        int status = resampler_at(&track->resampler, t_us, values);
        if (status < 0)
            return status;
        bool is_present = status > 0;
        if (!is_present)
            edf_mark_absent(edf, track, t_us);

        for (size_t i = 0; i < track->resampler.width; i++) {
            struct edf_signal *signal = &track->signals[i];
            if (is_present && isnan(values[i]) && may_be_in_file(edf, signal))
                edf_mark_unknown(edf, signal, t_us);
            if (edf->is_writing)
                signal->record[sample] = quantise(edf, signal, values[i], t_us);
            else if (isfinite(values[i]))
                edf_survey_add(&signal->survey, values[i]);
        }
    }
    return 0;
}

static int write_record(struct edf *edf)
{
    assert(edf->handle >= 0);
    for (size_t i = 0; i < edf->signal_count; i++) {
        struct edf_signal *signal = &edf->signals[i];
        if (!edf_signal_is_used(signal))
            continue;
        if (edfwrite_digital_short_samples(edf->handle, signal->record) != 0)
            return export_fail_writing(edf->job);
    }
    return 0;
}

static int process_record(struct edf *edf, int64_t record_us)
{
    for (size_t i = 0; i < edf->job->stream_count; i++) {
        int status = resample_record(edf, &edf->tracks[i], record_us);
        if (status < 0)
            return status;
    }
    if (!edf->is_writing)
        return export_progress(edf->job, SURVEY_PASS, PASSES, record_us);

    int status = write_record(edf);
    if (status < 0)
        return status;
    return export_progress(edf->job, WRITING_PASS, PASSES, record_us);
}

/* Goes through the range once. */
static int run_pass(struct edf *edf)
{
    struct export_job *job = edf->job;
    int status = 0;
    for (size_t i = 0; status == 0 && i < job->stream_count; i++)
        status = resampler_open(&edf->tracks[i].resampler, job, &job->streams[i]);

    edf_annotate_timeline(edf);
    for (int64_t record = 0; status == 0 && record < edf->records; record++)
        status = process_record(edf, edf->start_us + record * US_PER_S);

    for (size_t i = 0; i < job->stream_count; i++) {
        edf_end_spans(edf, &edf->tracks[i]);
        resampler_close(&edf->tracks[i].resampler);
    }
    return status;
}

/* The survey cannot count them, since it has no scale yet. They are at least a record apart. */
static size_t most_clipped_spans(const struct edf *edf)
{
    if (edf->records < EDF_MAX_SPANS)
        return (size_t)edf->records + 1;
    return EDF_MAX_SPANS + 1;
}

static void choose_scales(struct edf *edf)
{
    bool may_clip = !edf->job->options.full_range;
    for (size_t i = 0; i < edf->signal_count; i++) {
        struct edf_signal *signal = &edf->signals[i];
        if (!edf_signal_is_used(signal)) {
            export_note(edf->job, "%s/%s/%s has no value in this range and was left out",
                        signal->stream->device, signal->stream->desc.name, signal->channel->name);
            continue;
        }

        /* Padding that looked like a low pulse or saturation would be a wrong number. */
        bool is_trend = signal->rate_hz <= UNEVEN_RATE_HZ;
        signal->scale = edf_scale_choose(&signal->survey, signal->channel, may_clip, is_trend);
        if (signal->scale.clips)
            edf->annotation_count += most_clipped_spans(edf);
    }
}

/* libedf writes one annotation for each annotation signal and record, and silently drops the rest. */
static void make_room_for_annotations(struct edf *edf)
{
    int64_t count = (int64_t)edf->annotation_count;
    if (count > edf->records * EDF_MAX_ANNOTATION_SIGNALS) {
        count += (int64_t)edf->job->stream_count; /* each stream's absence from the added records */
        edf->records = count / EDF_MAX_ANNOTATION_SIGNALS + 1;
    }

    edf->annotation_signals = 1;
    if (count > 0)
        edf->annotation_signals = (int)((count + edf->records - 1) / edf->records);
}

/* libedf does not report every write that failed. */
static int check_size(struct edf *edf)
{
    int64_t record_bytes = ANNOTATION_BYTES * edf->annotation_signals;
    for (size_t i = 0; i < edf->signal_count; i++) {
        if (edf_signal_is_used(&edf->signals[i]))
            record_bytes += SAMPLE_BYTES * edf->signals[i].rate_hz;
    }

    struct stat file;
    if (stat(edf->job->path, &file) == 0 && file.st_size > edf->records * record_bytes)
        return 0;
    errno = ENOSPC;
    return export_fail_writing(edf->job);
}

static void note_clipping(struct edf *edf)
{
    for (size_t i = 0; i < edf->signal_count; i++) {
        const struct edf_signal *signal = &edf->signals[i];
        if (signal->clipped_count == 0)
            continue;

        double unit = pow(10, signal->scale.exponent);
        export_note(edf->job,
                    "%s: %lld samples lay far outside %.8g to %.8g and were clipped, as annotations show; "
                    "--full-range keeps them",
                    signal->label, (long long)signal->clipped_count, signal->scale.low * unit,
                    signal->scale.high * unit);
    }
}

static int write_file(struct edf *edf)
{
    choose_scales(edf);
    make_room_for_annotations(edf);

    edf->is_writing = true;
    int status = edf_write_header(edf);
    if (status == 0)
        status = run_pass(edf);
    if (edf->handle >= 0) {
        bool is_closed = edfclose_file(edf->handle) == 0;
        if (status == 0 && !is_closed)
            status = export_fail_writing(edf->job);
    }

    note_clipping(edf);
    if (status < 0)
        return status;
    return check_size(edf);
}

static int64_t whole_second_before(int64_t t_us)
{
    int64_t fraction_us = t_us % US_PER_S;
    if (fraction_us < 0)
        fraction_us += US_PER_S;
    return t_us - fraction_us;
}

static int write_edf(struct export_job *job)
{
    int64_t start_us = whole_second_before(job->from_us);
    struct edf edf = {
        .job = job,
        .handle = -1,
        .start_us = start_us,
        .records = (job->to_us - start_us + US_PER_S - 1) / US_PER_S,
    };

    int status = count_signals(&edf);
    if (status == 0)
        status = create_tracks(&edf);
    if (status == 0)
        status = run_pass(&edf);
    if (status == 0)
        status = write_file(&edf);
    free_tracks(&edf);
    return status;
}

const struct exporter edf_exporter = {
    .name = "edf",
    .extension = "edf",
    .media_type = "application/octet-stream",
    .write = write_edf,
};
