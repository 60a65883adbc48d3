/* The streams that follow from an imported one, by the same code that makes them live. */
#include <math.h>
#include <string.h>

#include "core/derive/derive.h"
#include "core/signal/haemoglobin.h"
#include "files/import.h"
#include "formats/light.h"
#include "protocol/nirs_streams.h"
#include "storage/reader.h"

/* A result above 0 ends the reading early. */
typedef int sample_visitor(void *context, int64_t t_us, const double *row);

static int read_back(struct import *import, const struct stored_stream *stream, int64_t from_us,
                     int64_t to_us, sample_visitor *visit, void *context)
{
    struct task *task = import->task;
    struct reader reader;
    struct sample_batch batch;
    reader_init(&reader, &task->db, stream, from_us, to_us);
    int status = 0;
    while (status == 0 && (status = task_check_storage(task, reader_next(&reader, &batch))) == 0 &&
           batch.count > 0) {
        double share =
            (double)(batch.t_us[0] - stream->first_us) / (double)(stream->last_us + 1 - stream->first_us);
        status = task_progress(task, IMPORT_STORED + (1 - IMPORT_STORED) * share);
        for (size_t i = 0; status == 0 && i < batch.count; i++)
            status = visit(context, batch.t_us[i], batch.values + i * stream->desc.channel_count);
    }
    reader_close(&reader);
    return status < 0 ? status : 0;
}

static int find_stream(struct import *import, const char *name, struct stored_stream *stream)
{
    return task_check_storage(
        import->task, stream_get(&import->task->db, import->session_id, import->device, name, stream));
}

struct pulse {
    struct stored_stream stream;
    struct derive derive;
    struct import_sink vitals, beats;
    int own_spo2; /* the channel of an oximeter's own saturation beside its wave, or -1 */
    const double *row;
};

static void take_derived(void *context, const struct sample_batch *batch)
{
    struct pulse *pulse = context;
    struct import_sink *sink = batch->desc == &derive_vitals_desc ? &pulse->vitals : &pulse->beats;
    size_t width = batch->desc->channel_count;
    for (size_t i = 0; i < batch->count; i++) {
        double row[STREAM_MAX_CHANNELS];
        memcpy(row, batch->values + i * width, width * sizeof *row);
        if (sink == &pulse->vitals && pulse->own_spo2 >= 0)
            row[stream_find_channel(batch->desc, "spo2_pct")] = pulse->row[pulse->own_spo2];
        import_sink_add(sink, batch->t_us[i], row);
    }
}

static int push_wave(void *context, int64_t t_us, const double *row)
{
    struct pulse *pulse = context;
    pulse->row = row;
    derive_push(&pulse->derive, &(struct sample_batch){
                                    .desc = &pulse->stream.desc,
                                    .count = 1,
                                    .t_us = &t_us,
                                    .values = row,
                                });
    return pulse->vitals.status < 0 ? pulse->vitals.status : pulse->beats.status;
}

int import_derive_pulse(struct import *import, const struct pulse_source *source)
{
    struct pulse pulse = {.vitals = {.import = import, .desc = &derive_vitals_desc},
                          .beats = {
                              .import = import,
                              .desc = &derive_beats_desc,
                          }};
    pulse.derive.sink = take_derived;
    pulse.derive.context = &pulse;
    int status = find_stream(import, source->stream, &pulse.stream);
    if (status < 0)
        return status;
    pulse.own_spo2 = source->wave[0] ? stream_find_channel(&pulse.stream.desc, "spo2_pct") : -1;
    if (!derive_start(&pulse.derive, source, &pulse.stream.desc, import->curve)) {
        task_note(import->task, "no pulse is derived, since that takes %d to %d samples a second",
                  VITALS_MIN_RATE_HZ, VITALS_MAX_RATE_HZ);
        return 0;
    }
    if (!source->wave[0] && !import->curve)
        task_note(import->task,
                  "saturation is by the uncalibrated curve 110 - 25 R; --curve chooses one of our boards'");
    status = read_back(import, &pulse.stream, INT64_MIN, INT64_MAX, push_wave, &pulse);
    derive_finish(&pulse.derive);
    return import_sink_close(&pulse.beats, import_sink_close(&pulse.vitals, status));
}

struct tissue {
    struct light_channels light;
    int dark_deviation; /* its channel, or -1 */
    struct haemoglobin_meter meter;
    double period_s;
    struct import_sink haemoglobin, quality;
};

static void read_intensities(const struct tissue *tissue, const double *row,
                             float intensities[PROBE_WAVELENGTHS])
{
    double dark = tissue->light.dark >= 0 ? row[tissue->light.dark] : 0;
    for (int i = 0; i < PROBE_WAVELENGTHS; i++) {
        double lit = row[tissue->light.lit[i]];
        if (tissue->dark_deviation < 0) {
            intensities[i] = (float)(lit - dark);
            continue;
        }
        const double *fields = row + tissue->light.lit[i];
        struct nirs_slot slot = {
            .mean_v = (float)fields[0],
            .deviation_v = (float)fields[1],
            .max_v = (float)fields[2],
            .min_v = (float)fields[3],
        };
        intensities[i] =
            led_intensity(nirs_unclipped_mean(&slot), (float)dark, (float)row[tissue->dark_deviation]);
    }
}

static int learn_zero(void *context, int64_t t_us, const double *row)
{
    (void)t_us;
    struct tissue *tissue = context;
    float intensities[PROBE_WAVELENGTHS];
    read_intensities(tissue, row, intensities);
    haemoglobin_meter_learn(&tissue->meter, intensities, tissue->period_s);
    return !tissue->meter.zeroing;
}

static int convert_light(void *context, int64_t t_us, const double *row)
{
    struct tissue *tissue = context;
    float intensities[PROBE_WAVELENGTHS];
    read_intensities(tissue, row, intensities);
    struct haemoglobin change = haemoglobin_meter_read(&tissue->meter, intensities);
    int status = import_sink_add(&tissue->haemoglobin, t_us,
                                 (double[]){change.o2hb_um, change.hhb_um, change.o2hb_um + change.hhb_um});
    if (status < 0 || tissue->dark_deviation < 0)
        return status;
    double ratios_db[PROBE_WAVELENGTHS];
    for (int i = 0; i < PROBE_WAVELENGTHS; i++)
        ratios_db[i] = led_snr_db((float)row[tissue->light.lit[i]], (float)row[tissue->dark_deviation]);
    return import_sink_add(&tissue->quality, t_us, ratios_db);
}

static bool has_whole_slots(const struct stream_desc *desc)
{
    for (size_t i = 0; i < NIRS_PHASES_CHANNELS; i++) {
        if (stream_find_channel(desc, nirs_phases_stream.channels[i].name) != (int)i)
            return false;
    }
    return true;
}

static void note_probe(struct import *import)
{
    const struct probe *probe = &import->probe;
    if (!import->has_wavelengths || !import->has_distance)
        task_note(import->task,
                  "haemoglobin is for %g and %g nm, %g cm and a pathlength factor of %g; --wavelengths, "
                  "--distance-cm and --dpf set the probe's own",
                  probe->wavelengths_nm[0], probe->wavelengths_nm[1], probe->distance_cm, probe->dpf);
    import->has_wavelengths = import->has_distance = true;
}

int import_derive_haemoglobin(struct import *import, const char *name, int64_t from_us, int64_t to_us,
                              double rate_hz)
{
    struct stored_stream stream;
    int status = find_stream(import, name, &stream);
    if (status < 0)
        return status;
    struct stream_desc haemoglobin = nirs_haemoglobin_stream, quality = nirs_quality_stream;
    haemoglobin.rate_hz = quality.rate_hz = rate_hz;
    struct tissue tissue = {.period_s = rate_hz > 0 ? 1 / rate_hz : 1,
                            .haemoglobin = {.import = import, .desc = &haemoglobin},
                            .quality = {.import = import, .desc = &quality}};
    light_find(&stream.desc, &tissue.light);
    tissue.dark_deviation =
        has_whole_slots(&stream.desc) ? stream_find_channel(&stream.desc, "dark_sd_v") : -1;
    haemoglobin_meter_init(&tissue.meter, &import->probe, HAEMOGLOBIN_ZERO_S);
    note_probe(import);
    status = read_back(import, &stream, from_us, to_us, learn_zero, &tissue);
    if (status == 0 && tissue.meter.zeroing && !haemoglobin_meter_end_zero(&tissue.meter))
        task_note(import->task, "there is no light to take a zero point from, so haemoglobin has no values");
    if (status == 0)
        status = read_back(import, &stream, from_us, to_us, convert_light, &tissue);
    return import_sink_close(&tissue.quality, import_sink_close(&tissue.haemoglobin, status));
}
