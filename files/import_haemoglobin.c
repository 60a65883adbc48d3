/* Haemoglobin from imported light, by the same code that makes it live. */
#include "base/clock.h"
#include "files/import.h"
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

struct tissue {
    struct light_channels light;
    struct haemoglobin_meter meter;
    struct zero_period zero_period;
    int64_t start_us;
    struct import_sink haemoglobin, quality;
};

static int learn_zero(void *context, int64_t t_us, const double *row)
{
    struct tissue *tissue = context;
    float intensities[PROBE_WAVELENGTHS];
    light_intensities(&tissue->light, row, intensities);
    double t = seconds_from_us(t_us - tissue->start_us);
    return light_add_to_zero(&tissue->zero_period, &tissue->meter, t, intensities) ? 0 : STOP_READING;
}

static int convert_light(void *context, int64_t t_us, const double *row)
{
    struct tissue *tissue = context;
    float intensities[PROBE_WAVELENGTHS];
    light_intensities(&tissue->light, row, intensities);
    struct haemoglobin change = haemoglobin_meter_read(&tissue->meter, intensities);
    const double concentrations[] = {change.o2hb_um, change.hhb_um, change.o2hb_um + change.hhb_um};
    int status = import_sink_add(&tissue->haemoglobin, t_us, concentrations);
    if (status < 0 || tissue->light.dark_deviation < 0)
        return status;

    double ratios_db[PROBE_WAVELENGTHS];
    for (int i = 0; i < PROBE_WAVELENGTHS; i++)
        ratios_db[i] = led_snr_db((float)row[tissue->light.lit[i]], (float)row[tissue->light.dark_deviation]);
    return import_sink_add(&tissue->quality, t_us, ratios_db);
}

void import_note_probe(struct import *import)
{
    const struct probe *probe = &import->probe;
    if (!import->knows_probe)
        task_note(import->task,
                  "haemoglobin is for %g and %g nm, %g cm and a pathlength factor of %g; "
                  "--wavelengths, --distance-cm and --dpf set the probe's own",
                  probe->wavelengths_nm[0], probe->wavelengths_nm[1], probe->distance_cm, probe->dpf);
    import->knows_probe = true;
}

int import_derive_haemoglobin(struct import *import, const struct stream_desc *desc,
                              const struct light_channels *light, int64_t from_us, int64_t to_us)
{
    struct task *task = import->task;
    struct stored_stream stream;
    int status = stream_get(&task->db, import->session_id, import->device, desc->name, &stream);
    if (status < 0)
        return task_check_storage(task, status);

    struct stream_desc haemoglobin = nirs_haemoglobin_stream;
    struct stream_desc quality = nirs_quality_stream;
    haemoglobin.rate_hz = desc->rate_hz;
    quality.rate_hz = desc->rate_hz;
    struct tissue tissue = {
        .light = *light,
        .start_us = import->start_us,
        .haemoglobin = {.import = import, .desc = &haemoglobin},
        .quality = {.import = import, .desc = &quality},
    };
    haemoglobin_meter_init(&tissue.meter, &import->probe, (float)import->options.zero_s);
    import_note_probe(import);

    status = read_back(import, &stream, from_us, to_us, learn_zero, &tissue);
    if (status == 0 && !haemoglobin_meter_end_zero(&tissue.meter))
        task_note(task, "there is no light to take a zero point from, so haemoglobin has no values");
    if (status == 0)
        status = read_back(import, &stream, from_us, to_us, convert_light, &tissue);
    status = import_sink_close(&tissue.haemoglobin, status);
    return import_sink_close(&tissue.quality, status);
}
