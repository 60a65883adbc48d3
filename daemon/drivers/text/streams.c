#include "daemon/drivers/text/streams.h"

#include <string.h>

#include "base/memory.h"
#include "columns/range.h"
#include "columns/values.h"
#include "protocol/nirs_streams.h"

void first_rows_column(const struct first_rows *first, size_t column, double values[TEXT_FIRST_ROWS])
{
    for (size_t i = 0; i < first->count; i++)
        values[i] = first->rows[i].values[column];
}

static bool make_plan(struct stream_plan *plan, struct column *columns, size_t count,
                      const struct first_rows *first, struct plan_request request)
{
    double values[TEXT_FIRST_ROWS];
    const struct first_values judged = {.values = values, .count = first->count, .rate_hz = request.rate_hz};
    for (size_t i = 0; i < count; i++) {
        first_rows_column(first, i, values);
        values_judge(&columns[i], &judged, NULL);
    }

    struct problem problem;
    if (stream_plan_make(plan, columns, count, &request, NULL, &problem))
        return true;

    /* An import would ask which columns are meant. A board's samples do not wait, so they are kept. */
    request.kind = KIND_PLAIN;
    return stream_plan_make(plan, columns, count, &request, NULL, &problem);
}

static enum channel_type type_of(const struct first_rows *first, size_t column)
{
    struct value_range range = value_range_empty();
    for (size_t i = 0; i < first->count; i++) {
        value_range_add(&range, first->rows[i].values[column]);
        /* A number that is printed with decimals may have a fraction later. */
        range.has_fractions |= first->rows[i].decimals[column] > 0;
    }
    return value_range_type(&range);
}

static void withdraw_others(struct device *device, const struct stream_plan *old,
                            const struct stream_plan *plan)
{
    const char *const names[] = {old->desc.name, "vitals", "beats", nirs_haemoglobin_stream.name};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        if (strcmp(names[i], plan->desc.name) != 0 && !stream_plan_derives(plan, names[i]))
            device_withdraw(device, names[i]);
    }
}

static void start_haemoglobin(struct text_streams *streams, struct device *device)
{
    struct probe probe = probe_default;
    if (streams->plan.knows_wavelengths)
        memcpy(probe.wavelengths_nm, streams->plan.wavelengths_nm, sizeof probe.wavelengths_nm);
    haemoglobin_meter_init(&streams->meter, &probe, HAEMOGLOBIN_ZERO_S);

    struct stream_desc desc = nirs_haemoglobin_stream;
    desc.rate_hz = streams->plan.desc.rate_hz;
    device_declare(device, &desc);
}

bool text_streams_declare(struct text_streams *streams, struct device *device, struct column *columns,
                          size_t count, const struct first_rows *first, double rate_hz)
{
    struct stream_plan plan;
    const struct plan_request request = {.rate_hz = rate_hz, .invert = device_setting(device, "invert") > 0};
    if (!make_plan(&plan, columns, count, first, request))
        return false;
    for (size_t i = 0; i < plan.desc.channel_count; i++)
        plan.desc.channels[i].type = type_of(first, plan.columns[i]);
    plan.pulse.blank_if_slow = true;

    /* The same light keeps its zero point when the board connects again. */
    bool is_new = !stream_desc_equal(&streams->plan.desc, &plan.desc);
    if (is_new) {
        device_derive(device, NULL);
        withdraw_others(device, &streams->plan, &plan);
    }
    streams->plan = plan;

    device_declare(device, &plan.desc);
    device_derive(device, plan.pulse.stream[0] ? &plan.pulse : NULL);
    if (is_new && plan.kind == KIND_NIRS)
        start_haemoglobin(streams, device);
    return true;
}

static void emit_haemoglobin(struct text_streams *streams, struct device *device, const double *values)
{
    float intensities[LIGHT_WAVELENGTHS];
    light_intensities(&streams->plan.light, values, intensities);
    haemoglobin_meter_add_to_zero(&streams->meter, intensities, 1 / streams->plan.desc.rate_hz);

    struct haemoglobin change = haemoglobin_meter_read(&streams->meter, intensities);
    const double concentrations[] = {change.o2hb_um, change.hhb_um, change.o2hb_um + change.hhb_um};
    device_emit(device, nirs_haemoglobin_stream.name, concentrations);
}

void text_streams_emit(struct text_streams *streams, struct device *device, const struct text_row *row)
{
    struct stream_plan *plan = &streams->plan;

    double values[STREAM_MAX_CHANNELS];
    for (size_t i = 0; i < plan->desc.channel_count; i++)
        values[i] = row->values[plan->columns[i]];
    readings_correct(&plan->readings, values);

    device_emit(device, plan->desc.name, values);
    if (plan->kind == KIND_NIRS)
        emit_haemoglobin(streams, device, values);
}
