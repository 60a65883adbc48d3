/* The streams that follow from an imported one, by the same code that makes them live. */
#include <string.h>

#include "core/derive/derive.h"
#include "core/signal/haemoglobin.h"
#include "files/import.h"
#include "formats/light.h"
#include "protocol/nirs_streams.h"
#include "storage/reader.h"

/* A visitor returns 0 to go on, STOP_READING, or a negative errno. */
enum { STOP_READING = 1 };
typedef int sample_visitor(void *context, int64_t t_us, const double *row);

static int report_progress(struct import *import, const struct stored_stream *stream, int64_t t_us)
{
    double share = (double)(t_us - stream->first_us) / (double)(stream->last_us + 1 - stream->first_us);
    return task_progress(import->task, IMPORT_STORED + (1 - IMPORT_STORED) * share);
}

static int read_back(struct import *import, const struct stored_stream *stream, int64_t from_us,
                     int64_t to_us, sample_visitor *visit, void *context)
{
    struct task *task = import->task;
    struct reader reader;
    reader_init(&reader, &task->db, stream, from_us, to_us);

    int status = 0;
    while (status == 0) {
        struct sample_batch batch;
        status = task_check_storage(task, reader_next(&reader, &batch));
        if (status != 0 || batch.count == 0)
            break;

        status = report_progress(import, stream, batch.t_us[0]);
        for (size_t i = 0; status == 0 && i < batch.count; i++)
            status = visit(context, batch.t_us[i], batch.values + i * stream->desc.channel_count);
    }

    reader_close(&reader);
    return status < 0 ? status : 0;
}

static int find_stream(struct import *import, const char *name, struct stored_stream *stream)
{
    struct task *task = import->task;
    int status = stream_get(&task->db, import->session_id, import->device, name, stream);
    return task_check_storage(task, status);
}

struct pulse {
    struct stored_stream stream;
    struct derive derive;
    struct import_sink vitals, beats;
    int own_spo2;      /* the channel of an oximeter's own saturation beside its wave, or -1 */
    const double *row; /* the one being pushed */
};

static void take_derived(void *context, const struct sample_batch *batch)
{
    struct pulse *pulse = context;
    bool is_vitals = batch->desc == &derive_vitals_desc;
    struct import_sink *sink = is_vitals ? &pulse->vitals : &pulse->beats;
    size_t width = batch->desc->channel_count;
    for (size_t i = 0; i < batch->count; i++) {
        double row[STREAM_MAX_CHANNELS];
        memcpy(row, batch->values + i * width, width * sizeof *row);
        if (is_vitals && pulse->own_spo2 >= 0)
            row[stream_find_channel(batch->desc, "spo2_pct")] = pulse->row[pulse->own_spo2];
        import_sink_add(sink, batch->t_us[i], row);
    }
}

static int push_wave(void *context, int64_t t_us, const double *row)
{
    struct pulse *pulse = context;
    pulse->row = row;
    struct sample_batch batch = {.desc = &pulse->stream.desc, .count = 1, .t_us = &t_us, .values = row};
    derive_push(&pulse->derive, &batch);

    if (pulse->vitals.status < 0)
        return pulse->vitals.status;
    return pulse->beats.status;
}

int import_derive_pulse(struct import *import, const struct pulse_source *source)
{
    struct pulse pulse = {
        .derive = {.sink = take_derived, .context = &pulse},
        .vitals = {.import = import, .desc = &derive_vitals_desc},
        .beats = {.import = import, .desc = &derive_beats_desc},
        .own_spo2 = -1,
    };
    int status = find_stream(import, source->stream, &pulse.stream);
    if (status < 0)
        return status;

    bool is_red_and_infrared = !source->wave[0];
    if (!is_red_and_infrared)
        pulse.own_spo2 = stream_find_channel(&pulse.stream.desc, "spo2_pct");
    if (!derive_start(&pulse.derive, source, &pulse.stream.desc, import->curve)) {
        task_note(import->task, "no pulse is derived, since that takes %d to %d samples a second",
                  VITALS_MIN_RATE_HZ, VITALS_MAX_RATE_HZ);
        return 0;
    }
    if (is_red_and_infrared && !import->curve)
        task_note(import->task,
                  "saturation is by the uncalibrated curve 110 - 25 R; --curve chooses one of our boards'");

    status = read_back(import, &pulse.stream, INT64_MIN, INT64_MAX, push_wave, &pulse);
    derive_finish(&pulse.derive);
    status = import_sink_close(&pulse.vitals, status);
    return import_sink_close(&pulse.beats, status);
}

struct tissue {
    struct light_channels light;
    int dark_deviation; /* its channel in the board's own stream; -1 in any other */
    struct haemoglobin_meter meter;
    double period_s;
    struct import_sink haemoglobin, quality;
};

/* In the board's own stream, each LED's channel is the first of its slot's four. */
static struct nirs_slot slot_at(const double *fields)
{
    return (struct nirs_slot){
        .mean_v = (float)fields[0],
        .deviation_v = (float)fields[1],
        .max_v = (float)fields[2],
        .min_v = (float)fields[3],
    };
}

static void read_intensities(const struct tissue *tissue, const double *row,
                             float intensities[PROBE_WAVELENGTHS])
{
    double dark = light_dark_level(&tissue->light, row);
    for (int i = 0; i < PROBE_WAVELENGTHS; i++) {
        int channel = tissue->light.lit[i];
        if (tissue->dark_deviation < 0) {
            intensities[i] = (float)(row[channel] - dark);
        } else {
            struct nirs_slot slot = slot_at(row + channel);
            float dark_deviation = (float)row[tissue->dark_deviation];
            intensities[i] = led_intensity(nirs_unclipped_mean(&slot), (float)dark, dark_deviation);
        }
    }
}

static int learn_zero(void *context, int64_t t_us, const double *row)
{
    (void)t_us;
    struct tissue *tissue = context;
    float intensities[PROBE_WAVELENGTHS];
    read_intensities(tissue, row, intensities);
    haemoglobin_meter_add_to_zero(&tissue->meter, intensities, tissue->period_s);
    return tissue->meter.zeroing ? 0 : STOP_READING;
}

static int convert_light(void *context, int64_t t_us, const double *row)
{
    struct tissue *tissue = context;
    float intensities[PROBE_WAVELENGTHS];
    read_intensities(tissue, row, intensities);
    struct haemoglobin change = haemoglobin_meter_read(&tissue->meter, intensities);
    const double concentrations[] = {change.o2hb_um, change.hhb_um, change.o2hb_um + change.hhb_um};
    int status = import_sink_add(&tissue->haemoglobin, t_us, concentrations);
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

/* Once for an import, however many parts it has. */
static void note_probe(struct import *import)
{
    const struct probe *probe = &import->probe;
    if (!import->has_wavelengths || !import->has_distance)
        task_note(import->task,
                  "haemoglobin is for %g and %g nm, %g cm and a pathlength factor of %g; "
                  "--wavelengths, --distance-cm and --dpf set the probe's own",
                  probe->wavelengths_nm[0], probe->wavelengths_nm[1], probe->distance_cm, probe->dpf);
    import->has_wavelengths = true;
    import->has_distance = true;
}

static int find_zero_point(struct import *import, const struct stored_stream *stream, int64_t from_us,
                           int64_t to_us, struct tissue *tissue)
{
    int status = read_back(import, stream, from_us, to_us, learn_zero, tissue);
    if (status < 0 || !tissue->meter.zeroing)
        return status;

    /* The span is shorter than a zero point usually takes, so what there is must do. */
    bool has_zero = haemoglobin_meter_end_zero(&tissue->meter);
    if (!has_zero)
        task_note(import->task, "there is no light to take a zero point from, so haemoglobin has no values");
    return 0;
}

int import_derive_haemoglobin(struct import *import, const char *name, int64_t from_us, int64_t to_us,
                              double rate_hz)
{
    struct stored_stream stream;
    int status = find_stream(import, name, &stream);
    if (status < 0)
        return status;

    struct stream_desc haemoglobin = nirs_haemoglobin_stream;
    struct stream_desc quality = nirs_quality_stream;
    haemoglobin.rate_hz = rate_hz;
    quality.rate_hz = rate_hz;
    struct tissue tissue = {
        .dark_deviation = -1,
        .period_s = rate_hz > 0 ? 1 / rate_hz : 1, /* uneven rows count as a second each */
        .haemoglobin = {.import = import, .desc = &haemoglobin},
        .quality = {.import = import, .desc = &quality},
    };
    light_find(&stream.desc, &tissue.light);
    if (has_whole_slots(&stream.desc))
        tissue.dark_deviation = stream_find_channel(&stream.desc, "dark_sd_v");
    haemoglobin_meter_init(&tissue.meter, &import->probe, HAEMOGLOBIN_ZERO_S);
    note_probe(import);

    status = find_zero_point(import, &stream, from_us, to_us, &tissue);
    if (status == 0)
        status = read_back(import, &stream, from_us, to_us, convert_light, &tissue);
    status = import_sink_close(&tissue.haemoglobin, status);
    return import_sink_close(&tissue.quality, status);
}
