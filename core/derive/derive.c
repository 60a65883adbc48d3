#include "core/derive/derive.h"

#include <math.h>
#include <string.h>

#include "protocol/time_units.h"

/* The stream `vitals` has one reading a second. */
static const int64_t READING_US = US_PER_S;

const struct stream_desc derive_vitals_desc = {
    .name = "vitals",
    .rate_hz = 1,
    .channel_count = 5,
    .channels =
        {
            {"pulse_bpm", "bpm", CHANNEL_F32},
            {"spo2_pct", "%", CHANNEL_F32},
            {"perfusion_index_pct", "%", CHANNEL_F32},
            {"quality", "", CHANNEL_F32},
            {"irregular", "", CHANNEL_F32},
        },
};

const struct stream_desc derive_beats_desc = {
    .name = "beats",
    .rate_hz = 0,
    .channel_count = 2,
    .channels = {{"interval_s", "s", CHANNEL_F32}, {"amplitude", "", CHANNEL_F32}},
};

static enum vitals_wave wave_kind(const struct pulse_source *source)
{
    if (source->is_flow)
        return VITALS_WAVE_FLOW;

    bool is_raw_light = source->wave[0] == '\0';
    if (source->falls || is_raw_light)
        return VITALS_WAVE_FALLING;
    return VITALS_WAVE_RISING;
}

bool derive_start(struct derive *derive, const struct pulse_source *source, const struct stream_desc *desc,
                  const struct spo2_curve *curve)
{
    derive->source = *source;
    derive->reason = VITALS_SEARCHING;
    derive->running = false;
    derive->wave_offset = NAN;

    derive->wave = stream_find_channel(desc, source->wave);
    derive->red = stream_find_channel(desc, source->red);
    derive->infrared = stream_find_channel(desc, source->infrared);
    derive->own_spo2 = source->has_own_spo2 ? stream_find_channel(desc, "spo2_pct") : -1;
    derive->own_spo2_pct = NAN;
    bool has_channels = derive->wave >= 0 || (derive->red >= 0 && derive->infrared >= 0);
    if (!has_channels)
        return false;

    struct vitals_config config = {
        .rate_hz = (float)desc->rate_hz,
        .wave = wave_kind(source),
        .curve = curve,
    };
    derive->is_blank = source->blank_if_slow && config.rate_hz < VITALS_MIN_RATE_HZ;
    if (derive->is_blank)
        config.rate_hz = VITALS_MIN_RATE_HZ;
    if (vitals_init(&derive->vitals, &config) != 0)
        return false;
    derive->running = true;
    return true;
}

static void emit_sample(const struct derive *derive, const struct stream_desc *desc, int64_t t_us,
                        const double *values)
{
    struct sample_batch batch = {.desc = desc, .count = 1, .t_us = &t_us, .values = values};
    derive->sink(derive->context, &batch);
}

static void emit_beats(struct derive *derive)
{
    struct beat beat;
    while (vitals_next_beat(&derive->vitals, &beat)) {
        /* A stream's times must rise, also where the detector has started over. */
        if (beat.t_us <= derive->last_beat_us || derive->withholds_pulse)
            continue;
        derive->last_beat_us = beat.t_us;

        double values[] = {beat.interval_s, beat.amplitude};
        emit_sample(derive, &derive_beats_desc, beat.t_us, values);
    }
}

/* Readings fall on whole seconds, and only where there are samples: a gap has none. Call it with the first
 * sample of each second. */
static void begin_second(struct derive *derive, int64_t sample_us)
{
    int64_t second_us = sample_us - sample_us % READING_US;
    bool follows_last_second = second_us == derive->next_reading_us;
    derive->next_reading_us = second_us + READING_US;
    if (!follows_last_second || derive->source.beats_only)
        return;

    struct vitals_reading reading = vitals_read(&derive->vitals, second_us);
    if (derive->own_spo2 >= 0)
        reading.spo2_pct = (float)derive->own_spo2_pct;
    if (derive->withholds_pulse) {
        reading.pulse_bpm = NAN;
        reading.irregular = NAN;
        reading.pulse_reason = VITALS_SEARCHING;
    }
    derive->reason = reading.pulse_reason;
    double values[] = {
        reading.pulse_bpm, reading.spo2_pct, reading.perfusion_index_pct, reading.quality, reading.irregular,
    };
    emit_sample(derive, &derive_vitals_desc, second_us, values);
}

static void push_row(struct derive *derive, int64_t t_us, const double *row)
{
    if (derive->own_spo2 >= 0)
        derive->own_spo2_pct = row[derive->own_spo2];
    if (derive->is_blank)
        return;

    if (derive->wave < 0) {
        vitals_push_light(&derive->vitals, t_us, (float)row[derive->red], (float)row[derive->infrared]);
        return;
    }
    if (!isfinite(derive->wave_offset))
        derive->wave_offset = row[derive->wave];
    vitals_push(&derive->vitals, t_us, (float)(row[derive->wave] - derive->wave_offset));
}

void derive_push(struct derive *derive, const struct sample_batch *batch)
{
    if (!derive->running || strcmp(batch->desc->name, derive->source.stream) != 0)
        return;

    for (size_t i = 0; i < batch->count; i++) {
        const double *row = batch->values + i * batch->desc->channel_count;
        int64_t t_us = batch->t_us[i];

        bool in_same_second = t_us < derive->next_reading_us && t_us >= derive->next_reading_us - READING_US;

        /* A reading rests on the samples up to its second, one right on it included. */
        bool is_on_second = !in_same_second && t_us % READING_US == 0;
        if (!in_same_second && !is_on_second)
            begin_second(derive, t_us);
        push_row(derive, t_us, row);
        if (is_on_second)
            begin_second(derive, t_us);
        emit_beats(derive);
    }
}

void derive_finish(struct derive *derive)
{
    if (!derive->running)
        return;
    vitals_flush(&derive->vitals);
    emit_beats(derive);
    derive->running = false;
}
