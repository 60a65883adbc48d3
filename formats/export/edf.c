/* Every stream as EDF+C: resampled to whole hertz, in records of one second, with gaps padded. */
#include "formats/export/edf.h"

#include <edflib.h>
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <sys/stat.h>

enum {
    UNEVEN_RATE_HZ = 4, /* the usual rate for a series of beats */
    MAX_SIGNALS = EDFLIB_MAXSIGNALS - EDF_MAX_ANNOTATION_SIGNALS,
    MAX_RECORD_SAMPLES = 4000000,
    MAX_RECORDS = 31 * CALENDAR_DAY_S,
    ANNOTATION_BYTES = 114, /* the least that libedf gives each annotation signal in a record */
};

static int even_rate_hz(double rate_hz)
{
    if (!(rate_hz > 0))
        return UNEVEN_RATE_HZ;
    return (int)ceil(fmin(rate_hz - fmin(rate_hz / 1000, 0.5), MAX_RECORD_SAMPLES)); /* 100.01 is still 100 */
}

static int lay_out(struct edf *edf)
{
    struct export_job *job = edf->job;
    size_t samples = 0;
    for (size_t i = 0; i < job->stream_count; i++) {
        edf->signal_count += job->streams[i].desc.channel_count;
        samples += job->streams[i].desc.channel_count * (size_t)even_rate_hz(job->streams[i].desc.rate_hz);
    }
    if (edf->signal_count == 0)
        return export_fail(job, "nothing_to_export", "the session has no samples");
    if (edf->signal_count > MAX_SIGNALS || samples > MAX_RECORD_SAMPLES || edf->records > MAX_RECORDS)
        return export_fail(job, "too_large",
                           "an EDF+ file holds at most %d channels, %d samples a second and 31 days; name a "
                           "device, a stream or a range",
                           MAX_SIGNALS, MAX_RECORD_SAMPLES);
    edf->tracks = calloc(job->stream_count, sizeof *edf->tracks);
    struct edf_signal *signal = edf->signals = calloc(edf->signal_count, sizeof *edf->signals);
    if (!edf->tracks || !edf->signals)
        return export_fail_memory(job);
    for (size_t i = 0; i < job->stream_count; i++) {
        const struct export_stream *stream = &job->streams[i];
        edf->tracks[i] = (struct edf_track){
            .stream = stream,
            .rate_hz = even_rate_hz(stream->desc.rate_hz),
            .signals = signal,
        };
        for (size_t channel = 0; channel < stream->desc.channel_count; channel++, signal++) {
            signal->stream = stream;
            signal->channel = &stream->desc.channels[channel];
            signal->rate_hz = edf->tracks[i].rate_hz;
            if (!(signal->record = calloc((size_t)signal->rate_hz, sizeof *signal->record)))
                return export_fail_memory(job);
        }
    }
    return 0;
}

static short quantise(struct edf *edf, struct edf_signal *signal, double value, int64_t t_us)
{
    if (isnan(value))
        return signal->scale.padding;
    double level = value * signal->scale.gain + signal->scale.offset - INT16_MIN + 0.5;
    if (level >= 0 && level < UINT16_MAX + 1.0)
        return (short)((int)level + INT16_MIN);
    edf_mark_clipped(edf, signal, t_us);
    return level < 0 ? INT16_MIN : INT16_MAX;
}

static int resample_record(struct edf *edf, struct edf_track *track, int64_t record_us)
{
    double values[STREAM_MAX_CHANNELS], step_us = 1e6 / track->rate_hz;
    for (int sample = 0; sample < track->rate_hz; sample++) {
        int64_t t_us = record_us + (int64_t)(sample * step_us + 0.5);
        int present = resampler_at(&track->resampler, t_us, values);
        if (present < 0)
            return present;
        if (!present)
            edf_mark_absent(edf, track, t_us);
        for (size_t i = 0; i < track->resampler.width; i++) {
            struct edf_signal *signal = &track->signals[i];
            if (present && isnan(values[i]) && (!edf->is_writing || edf_signal_is_used(signal)))
                edf_mark_unknown(edf, signal, t_us);
            if (edf->is_writing)
                signal->record[sample] = quantise(edf, signal, values[i], t_us);
            else if (isfinite(values[i]))
                edf_survey_add(&signal->survey, values[i]);
        }
    }
    return 0;
}

static int pass_record(struct edf *edf, int64_t record_us)
{
    for (size_t i = 0; i < edf->job->stream_count; i++) {
        int status = resample_record(edf, &edf->tracks[i], record_us);
        if (status < 0)
            return status;
    }
    for (size_t i = 0; edf->is_writing && i < edf->signal_count; i++) {
        struct edf_signal *signal = &edf->signals[i];
        if (edf_signal_is_used(signal) && edfwrite_digital_short_samples(edf->handle, signal->record) != 0)
            return export_fail_writing(edf->job);
    }
    return export_progress(edf->job, edf->is_writing, 2, record_us);
}

static int pass_range(struct edf *edf)
{
    struct export_job *job = edf->job;
    int status = 0;
    for (size_t i = 0; status == 0 && i < job->stream_count; i++)
        status = resampler_open(&edf->tracks[i].resampler, job, &job->streams[i]);
    edf_annotate_timeline(edf);
    for (int64_t record = 0; status == 0 && record < edf->records; record++)
        status = pass_record(edf, edf->start_us + record * 1000000);
    for (size_t i = 0; i < job->stream_count; i++) {
        edf_end_spans(edf, &edf->tracks[i]);
        resampler_close(&edf->tracks[i].resampler);
    }
    return status;
}

static void choose_scales(struct edf *edf)
{
    for (struct edf_signal *signal = edf->signals; signal < edf->signals + edf->signal_count; signal++) {
        if (!edf_signal_is_used(signal)) {
            export_note(edf->job, "%s/%s/%s has no value in this range and was left out",
                        signal->stream->device, signal->stream->desc.name, signal->channel->name);
            continue;
        }
        /* Padding that looked like a low pulse or saturation would be a wrong number. */
        bool is_trend = signal->rate_hz <= UNEVEN_RATE_HZ;
        signal->scale =
            edf_scale_choose(&signal->survey, signal->channel, !edf->job->options.full_range, is_trend);
        if (signal->scale.clips)
            edf->annotation_count +=
                (size_t)(edf->records < EDF_MAX_SPANS ? edf->records : EDF_MAX_SPANS) + 1;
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
    edf->annotation_signals = count > 0 ? (int)((count + edf->records - 1) / edf->records) : 1;
}

/* libedf does not tell of every write that failed. */
static int check_size(struct edf *edf)
{
    int64_t record_bytes = ANNOTATION_BYTES * edf->annotation_signals;
    for (size_t i = 0; i < edf->signal_count; i++)
        record_bytes += edf_signal_is_used(&edf->signals[i]) ? 2 * edf->signals[i].rate_hz : 0;
    struct stat file;
    if (stat(edf->job->path, &file) == 0 && file.st_size > edf->records * record_bytes)
        return 0;
    errno = ENOSPC;
    return export_fail_writing(edf->job);
}

static void report_clipping(struct edf *edf)
{
    for (const struct edf_signal *signal = edf->signals; signal < edf->signals + edf->signal_count;
         signal++) {
        double unit = pow(10, signal->scale.exponent);
        if (signal->clipped_count > 0)
            export_note(edf->job,
                        "%s: %lld samples lay far outside %.8g to %.8g and were clipped, as annotations "
                        "show; --full-range keeps them",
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
        status = pass_range(edf);
    if (edf->handle >= 0 && edfclose_file(edf->handle) != 0 && status == 0)
        status = export_fail_writing(edf->job);
    report_clipping(edf);
    return status < 0 ? status : check_size(edf);
}

static int write_edf(struct export_job *job)
{
    struct edf edf = {.job = job, .handle = -1};
    edf.start_us = job->from_us - (job->from_us % 1000000 + 1000000) % 1000000;
    edf.records = (job->to_us - edf.start_us + 999999) / 1000000;
    int status = lay_out(&edf);
    if (status == 0)
        status = pass_range(&edf);
    if (status == 0)
        status = write_file(&edf);
    for (size_t i = 0; edf.signals && i < edf.signal_count; i++)
        free(edf.signals[i].record);
    free(edf.signals);
    free(edf.tracks);
    return status;
}

const struct exporter edf_exporter = {
    .name = "edf",
    .extension = "edf",
    .media_type = "application/octet-stream",
    .write = write_edf,
};
