/* Turns measurement frames into samples, and reads losses and restarts from their counter. */
#include <math.h>

#include "daemon/drivers/ldf/ldf.h"

enum {
    LONGEST_STEP_MS = 150, /* the slowest board sends ten frames a second */
    STEPS_TO_LEARN = 4,
    DOUBT_US = 300000,
    OVERDUE_US = 5000000,
    LIGHT_LASTS_MS = 500,
    DEFAULT_REFERENCE_PU = 250,
};

static const struct stream_desc flow_stream = {
    .name = "flow",
    .rate_hz = 97.65625,
    .channel_count = 6,
    .channels =
        {
            {"board_ms", "ms", CHANNEL_U32},
            {"dc_v", "V", CHANNEL_F32},
            {"volume", "", CHANNEL_F32},
            {"speed_hz", "Hz", CHANNEL_F32},
            {"flow", "", CHANNEL_F32},
            {"perfusion_pu", "PU", CHANNEL_F32},
        },
};

static const struct stream_desc light_stream = {
    .name = "light",
    .rate_hz = 24.4140625,
    .channel_count = 3,
    .channels = {{"board_ms", "ms", CHANNEL_U32}, {"ir_v", "V", CHANNEL_F32}, {"red_v", "V", CHANNEL_F32}},
};

static const struct pulse_source pulse_in_flow = {.stream = "flow", .wave = "flow", .is_flow = true};
static const struct pulse_source pulse_in_light = {.stream = "light", .red = "red_v", .infrared = "ir_v"};

static struct ldf_samples *samples_of(struct device *device)
{
    return &((struct ldf *)device_state(device))->samples;
}

void ldf_declare_streams(struct device *device)
{
    struct ldf_samples *samples = samples_of(device);
    double reference_pu = device_calibration(device, "reference_pu");
    samples->flow_zero = device_calibration(device, "flow_zero");
    samples->flow_gain = (isnan(reference_pu) ? DEFAULT_REFERENCE_PU : reference_pu) /
                         (device_calibration(device, "flow_reference") - samples->flow_zero);
    struct stream_desc flow = flow_stream;
    if (isnan(samples->flow_gain))
        flow.channel_count--;
    device_declare(device, &flow);
    device_declare(device, &light_stream);
    device_derive(device, samples->from_light ? &pulse_in_light : &pulse_in_flow);
}

/* Signed, so that the counter's wrap is an ordinary step. */
static int32_t step_between(uint32_t from_ms, uint32_t to_ms)
{
    return (int32_t)(to_ms - from_ms);
}

/* Where flow and light are interleaved, one may be stamped a little before the other. */
static bool is_ordinary(int32_t step_ms, bool same_type)
{
    return step_ms <= LONGEST_STEP_MS && step_ms > (same_type ? 0 : -LONGEST_STEP_MS);
}

/* Boards differ in their rhythm, and some have two. The third longest of the recent steps is a usual one
 * even when two of them were losses. */
static bool is_loss(const struct ldf_samples *samples, int32_t step_ms)
{
    unsigned count = samples->step_count < LDF_RECENT_STEPS ? samples->step_count : LDF_RECENT_STEPS;
    unsigned comparable = 0;
    for (unsigned i = 0; i < count; i++)
        comparable += 2 * step_ms <= 3 * samples->steps_ms[i] + 2;
    return step_ms > LONGEST_STEP_MS ||
           (count >= STEPS_TO_LEARN && comparable < (count < LDF_RECENT_STEPS ? 1 : 3));
}

static void follow_counter(struct device *device, const struct ldf_frame *frame)
{
    struct ldf *ldf = device_state(device);
    struct ldf_samples *samples = &ldf->samples;
    int32_t step_ms = step_between(samples->counter_ms, ldf_counter(frame));
    bool same_type = frame->type == samples->last_type;
    if (samples->counting && step_ms <= 0 && !is_ordinary(step_ms, same_type)) {
        device_lose_samples(device, "board_restarted");
        samples->counting = false;
    }
    if (!samples->counting) {
        device_restart_clock(device);
        samples->board_ms = ldf_counter(frame);
        samples->light_ms = INT32_MIN;
        samples->step_count = 0;
    } else if (!same_type && ldf->commands.board.mode == LDF_MODE_ALTERNATE && step_ms <= LONGEST_STEP_MS) {
        samples->board_ms += step_ms;
        samples->step_count = 0;
    } else {
        samples->board_ms += step_ms;
        if (is_loss(samples, step_ms))
            device_lose_samples(device, "frames_lost");
        samples->steps_ms[samples->step_count++ % LDF_RECENT_STEPS] =
            step_ms > 0 && step_ms <= LONGEST_STEP_MS ? (uint16_t)step_ms : 0;
    }
    samples->counting = true;
    samples->counter_ms = ldf_counter(frame);
    samples->last_type = frame->type;
    device_clock_set(device, samples->board_ms * 1000);
}

/* Light gives saturation too, so it is the pulse's source whenever there is any. */
static void choose_pulse_source(struct device *device, struct ldf_samples *samples, enum ldf_type type)
{
    if (type == LDF_LIGHT)
        samples->light_ms = samples->board_ms;
    bool from_light = samples->board_ms - samples->light_ms < LIGHT_LASTS_MS;
    if (from_light != samples->from_light)
        device_derive(device, from_light ? &pulse_in_light : &pulse_in_flow);
    samples->from_light = from_light;
}

static void emit(struct device *device, const struct ldf_frame *frame)
{
    struct ldf_samples *samples = samples_of(device);
    follow_counter(device, frame);
    choose_pulse_source(device, samples, frame->type);
    if (frame->type == LDF_LIGHT) {
        device_emit(device, "light",
                    (double[]){frame->light.board_ms, frame->light.ir_v, frame->light.red_v});
        return;
    }
    const struct ldf_flow *sample = &frame->flow;
    float flow = sample->volume * sample->speed_hz;
    device_emit(device, "flow",
                (double[]){sample->board_ms, sample->dc_v, sample->volume, sample->speed_hz, flow,
                           (flow - samples->flow_zero) * samples->flow_gain});
    ldf_watch_voltage(device, sample, samples->board_ms);
}

static void release_doubtful(struct device *device, struct ldf_samples *samples)
{
    if (samples->doubtful_us)
        emit(device, &samples->doubtful);
    samples->doubtful_us = 0;
}

/* There is no checksum, so a counter that jumps may be a changed byte. If the next frame carries on from
 * before the jump, it was. */
static bool disproves_doubtful(const struct ldf_samples *samples, const struct ldf_frame *frame)
{
    int32_t from_last_ms = step_between(samples->counter_ms, ldf_counter(frame));
    int32_t from_doubtful_ms = step_between(ldf_counter(&samples->doubtful), ldf_counter(frame));
    return from_last_ms > 0 && from_last_ms <= 2 * LONGEST_STEP_MS &&
           !is_ordinary(from_doubtful_ms, frame->type == samples->doubtful.type);
}

void ldf_take_sample(struct device *device, const struct ldf_frame *frame)
{
    struct ldf_samples *samples = samples_of(device);
    samples->awaited_us = 0;
    if (samples->doubtful_us && disproves_doubtful(samples, frame)) {
        samples->doubtful_us = 0;
        device_count(device, "false_counters", 1);
    }
    release_doubtful(device, samples);
    int32_t step_ms = step_between(samples->counter_ms, ldf_counter(frame));
    if (!samples->counting ||
        (is_ordinary(step_ms, frame->type == samples->last_type) && !is_loss(samples, step_ms))) {
        emit(device, frame);
        return;
    }
    samples->doubtful = *frame;
    samples->doubtful_us = device_uptime_us(device);
}

void ldf_forget_counter(struct device *device)
{
    struct ldf_samples *samples = samples_of(device);
    release_doubtful(device, samples);
    samples->counting = false;
    samples->awaited_us = 0;
}

void ldf_note_action(struct device *device, enum ldf_action action)
{
    if (action == LDF_PLAY)
        return;
    release_doubtful(device, samples_of(device));
    if (action == LDF_STOP) {
        ldf_forget_counter(device);
        device_restart_clock(device); /* now, so that the last beat does not wait for the next play */
    }
    ldf_clear_voltage_warnings(device);
    device_idle(device, action == LDF_STOP ? "stopped" : "paused");
}

/* A board whose sampling has hung may go on sending checks. */
static void await_samples(struct device *device, struct ldf *ldf)
{
    int64_t now_us = device_uptime_us(device);
    if (!ldf->samples.awaited_us || ldf->commands.board.action != LDF_PLAY)
        ldf->samples.awaited_us = now_us;
    bool overdue = now_us - ldf->samples.awaited_us > OVERDUE_US;
    if (overdue)
        device_miss_samples(device);
    device_warn(device, "no_samples", overdue, "the board is playing, but sends no measurements: reset it");
}

void ldf_tick_samples(struct device *device)
{
    struct ldf *ldf = device_state(device);
    await_samples(device, ldf);
    if (device_uptime_us(device) - ldf->samples.doubtful_us > DOUBT_US)
        release_doubtful(device, &ldf->samples);
    if (ldf->samples.counting && ldf->commands.board.action == LDF_PLAY)
        device_set_number(device, "elapsed_s", floor((double)ldf->samples.board_ms / 1000));
}
