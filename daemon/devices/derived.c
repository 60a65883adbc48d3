/* Feeds a device's pulse wave to the derived streams, and follows its changes. */
#include <string.h>

#include "base/memory.h"
#include "core/derive/derive.h"
#include "daemon/devices/internal.h"

static void publish(void *context, const struct sample_batch *batch)
{
    struct device *device = context;
    HUB_NOTIFY(device->hub, samples, device, batch);
    if (batch->desc == &derive_vitals_desc)
        device_set_text(device, "signal", vitals_reason_name(device->derive->reason));
}

/* The device's own curve, else its driver's, else the generic one. */
static struct spo2_curve present_curve(const struct device *device)
{
    struct spo2_curve calibrated;
    if (device_own_spo2_curve(device, &calibrated))
        return calibrated;
    if (device->driver->spo2_curve)
        return *device->driver->spo2_curve;
    return spo2_curve_generic;
}

void derived_restart(struct device *device)
{
    struct derive *derive = device->derive;
    if (!derive)
        return;

    derive_finish(derive);

    struct pulse_source source = derive->source;
    struct spo2_curve curve = present_curve(device);
    const struct stream_desc *desc = device_find_stream(device, source.stream);
    if (desc)
        derive_start(derive, &source, desc, &curve);
}

static bool same_source(const struct pulse_source *a, const struct pulse_source *b)
{
    bool same_channels = strcmp(a->stream, b->stream) == 0 && strcmp(a->wave, b->wave) == 0 &&
                         strcmp(a->red, b->red) == 0 && strcmp(a->infrared, b->infrared) == 0;
    bool same_options = a->falls == b->falls && a->is_flow == b->is_flow && a->beats_only == b->beats_only &&
                        a->has_own_spo2 == b->has_own_spo2;
    return same_channels && same_options;
}

void device_derive(struct device *device, const struct pulse_source *source)
{
    static const struct pulse_source no_source;
    const struct pulse_source *wanted = source ? source : &no_source;

    if (!device->derive) {
        device->derive = NEW(struct derive);
        device->derive->sink = publish;
        device->derive->context = device;
    }
    if (same_source(&device->derive->source, wanted))
        return;

    /* The samples that are waiting still belong to the old source. */
    timeline_flush(device);
    device->derive->source = *wanted;
    if (source) {
        if (!source->beats_only)
            device_declare(device, &derive_vitals_desc);
        device_declare(device, &derive_beats_desc);
    }
    derived_restart(device);
}

void device_withhold_pulse(struct device *device, bool withheld)
{
    if (!device->derive || device->derive->withholds_pulse == withheld)
        return;

    /* The beats that the detector remembers were timed by the wrong rate. */
    if (!withheld) {
        timeline_flush(device);
        derived_restart(device);
    }
    device->derive->withholds_pulse = withheld;
}

void derived_push(struct device *device, const struct sample_batch *batch)
{
    if (device->derive)
        derive_push(device->derive, batch);
}

void derived_note_stream(struct device *device, const char *stream)
{
    if (device->derive && strcmp(device->derive->source.stream, stream) == 0)
        derived_restart(device);
}

void derived_shift(struct device *device, int64_t by_us)
{
    if (device->derive)
        device->derive->last_beat_us += by_us;
}

void derived_set_curve(struct device *device)
{
    if (!device->derive || !device->derive->running)
        return;

    struct spo2_curve curve = present_curve(device);
    vitals_set_curve(&device->derive->vitals, &curve);
}
