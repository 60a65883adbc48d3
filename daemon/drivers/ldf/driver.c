/* The laser Doppler board: its description, and the link's handshake and keepalive. */
#include <string.h>

#include "base/json.h"
#include "core/signal/spo2_curve.h"
#include "daemon/drivers/ldf/ldf.h"

enum {
    MS = 1000,
    /* A tick may come a little early, which must not cost a whole further one. */
    CHECK_US = (LDF_CHECK_INTERVAL_MS - DRIVER_TICK_MS / 2) * MS,
    IDLE_LINE_US = 250 * MS,
    /* An init after this long a break follows from the break. One that comes sooner is a restart. */
    BROKEN_LINK_US = 1200 * MS,
};

const char *const ldf_mode_names[] = {"flow", "oximetry", "alternate", "simultaneous", NULL};
const char *const ldf_action_names[] = {"stop", "play", "pause", "reset", NULL};
const char *const ldf_laser_names[] = {"a", "b", "external", NULL};

static const struct field controls[] = {
    {.name = "mode",
     .label = "Mode",
     .type = FIELD_CHOICE,
     .choices = ldf_mode_names,
     .group = "Measurement"},
    {.name = "action",
     .label = "Action",
     .type = FIELD_CHOICE,
     .choices = ldf_action_names,
     .group = "Measurement"},
    {.name = "main_laser",
     .label = "Main laser",
     .type = FIELD_CHOICE,
     .choices = ldf_laser_names,
     .group = "Lasers"},
    {.name = "power_a_mw",
     .label = "Laser A (780 nm)",
     .type = FIELD_INTEGER,
     .unit = "mW",
     .min = 0,
     .max = LDF_MAX_POWER_A_MW,
     .group = "Lasers"},
    {.name = "power_b_mw",
     .label = "Laser B (635 nm)",
     .type = FIELD_INTEGER,
     .unit = "mW",
     .min = 0,
     .max = LDF_MAX_POWER_B_MW,
     .group = "Lasers"},
    {.name = "regulate",
     .label = "Trim the power to hold the mean voltage",
     .type = FIELD_BOOLEAN,
     .group = "Regulation"},
    {.name = "target_dc_v",
     .label = "Mean voltage to hold",
     .type = FIELD_NUMBER,
     .unit = "V",
     .min = 0.9,
     .max = 2.5,
     .group = "Regulation"},
    {0},
};

static const struct field settings[] = {
    {.name = "byte_order",
     .label = "Byte order",
     .type = FIELD_CHOICE,
     .choices = CHOICES("big", "little"),
     .fallback = "big"},
    {0},
};

static const struct field calibration[] = {
    {.name = "flow_zero",
     .label = "Flow on a still surface",
     .type = FIELD_NUMBER,
     .unit = NULL,
     .min = -1e6,
     .max = 1e9,
     .group = "Flow",
     .measurable = true},
    {.name = "flow_reference",
     .label = "Flow in the reference",
     .type = FIELD_NUMBER,
     .unit = NULL,
     .min = 0,
     .max = 1e9,
     .group = "Flow",
     .measurable = true},
    {.name = "reference_pu",
     .label = "The reference's perfusion",
     .type = FIELD_NUMBER,
     .unit = "PU",
     .min = 0.001,
     .max = 1e6,
     .fallback = "250",
     .group = "Flow"},
    {0},
};

void ldf_send(struct device *device, struct ldf_frame frame)
{
    struct ldf *ldf = device_state(device);
    uint8_t bytes[LDF_MAX_FRAME_SIZE];
    device_send(device, bytes, ldf_encode(&frame, ldf->order, bytes));
}

static void send_check(struct device *device, struct ldf_link *link)
{
    ldf_send(device, (struct ldf_frame){.type = LDF_CHECK});
    link->check_us = device_uptime_us(device);
}

static void enter_phase(struct device *device, struct ldf_link *link, int phase)
{
    static const char *const progress[] = {
        [LDF_AWAIT_INIT] = "waiting for the board's greeting, which comes every 5 s",
        [LDF_AWAIT_ACK] = "the board has greeted; waiting for its acknowledgement",
        [LDF_AWAIT_STATUS] = "the board has acknowledged; waiting for its status",
        [LDF_LIVE] = NULL,
    };
    link->phase = phase;
    link->phase_us = device_uptime_us(device);
    device_set_progress(device, progress[phase]);
}

void ldf_abandon_link(struct device *device, const char *cause)
{
    struct ldf *ldf = device_state(device);
    ldf_forget_counter(device);
    device_disconnect(device, cause);
    enter_phase(device, &ldf->link, LDF_AWAIT_INIT);
}

static void take_init(struct device *device, struct ldf_link *link)
{
    int64_t now_us = device_uptime_us(device);
    /* Greetings that piled up in the port get one answer. */
    if (link->phase == LDF_AWAIT_ACK && now_us == link->phase_us)
        return;
    if (link->phase == LDF_LIVE) {
        ldf_forget_counter(device);
        if (now_us - link->frame_us > BROKEN_LINK_US || now_us - link->check_us > BROKEN_LINK_US)
            device_lose_link(device);
        else
            device_disconnect(device, "board_restarted");
    }
    ldf_send(device, (struct ldf_frame){.type = LDF_ACK1});
    enter_phase(device, link, LDF_AWAIT_ACK);
}

static void take_handshake(struct device *device, struct ldf_link *link, const struct ldf_frame *frame)
{
    if (frame->type == LDF_ACK2 && link->phase == LDF_AWAIT_ACK) {
        enter_phase(device, link, LDF_AWAIT_STATUS);
        send_check(device, link);
    } else if (frame->type == LDF_STATUS) {
        if (link->phase == LDF_AWAIT_ACK)
            send_check(device, link);
        enter_phase(device, link, LDF_LIVE);
        device_heard(device);
        ldf_take_first_status(device, &frame->state);
    }
}

static void take_frame(struct device *device, struct ldf_link *link, const struct ldf_frame *frame)
{
    if (frame->type == LDF_INIT) {
        take_init(device, link);
    } else if (link->phase == LDF_LIVE) {
        /* Our own frames, echoed by a modem, are no sign of life. */
        if (frame->type != LDF_COMMAND && frame->type != LDF_ACK1)
            device_heard(device);
        if (frame->type == LDF_FLOW || frame->type == LDF_LIGHT)
            ldf_take_sample(device, frame);
        else if (frame->type == LDF_STATUS)
            ldf_take_status(device, &frame->state);
    } else if (link->phase != LDF_AWAIT_INIT) {
        take_handshake(device, link, frame);
    }
    link->frame_us = device_uptime_us(device);
}

static void update_counters(struct device *device, struct ldf_link *link)
{
    const struct ldf_counters *now = &link->decoder.counters;
    device_count(device, "frames", now->frames - link->counted.frames);
    device_count(device, "junk_bytes", now->junk_bytes - link->counted.junk_bytes);
    device_count(device, "damaged_frames", now->damaged - link->counted.damaged);
    device_count(device, "impossible_frames", now->impossible - link->counted.impossible);
    link->counted = *now;
}

static void receive(struct device *device, const uint8_t *bytes, size_t size)
{
    struct ldf_link *link = &((struct ldf *)device_state(device))->link;
    struct ldf_frame frame;
    link->bytes_us = device_uptime_us(device);
    while (ldf_decode(&link->decoder, &bytes, &size, &frame))
        take_frame(device, link, &frame);
    update_counters(device, link);
}

static void tick(struct device *device)
{
    struct ldf_link *link = &((struct ldf *)device_state(device))->link;
    int64_t now_us = device_uptime_us(device);
    struct ldf_frame frame;
    if (now_us - link->bytes_us > IDLE_LINE_US && ldf_decoder_flush(&link->decoder, &frame)) {
        take_frame(device, link, &frame);
        update_counters(device, link);
    }
    if (link->phase != LDF_LIVE && now_us - link->phase_us > (int64_t)LDF_HOST_TIMEOUT_MS * MS)
        enter_phase(device, link, LDF_AWAIT_INIT);
    if (link->phase >= LDF_AWAIT_STATUS && now_us - link->check_us >= CHECK_US)
        send_check(device, link);
    if (link->phase != LDF_LIVE)
        return;
    ldf_tick_samples(device);
    ldf_tick_commands(device);
}

/* Keeping silent makes a board that still believes in an earlier host reset itself. */
static void open_link(struct device *device)
{
    struct ldf *ldf = device_state(device);
    ldf_decoder_reset(&ldf->link.decoder);
    ldf->samples = (struct ldf_samples){.flow_zero = ldf->samples.flow_zero,
                                        .flow_gain = ldf->samples.flow_gain,
                                        .from_light = ldf->samples.from_light};
    enter_phase(device, &ldf->link, LDF_AWAIT_INIT);
}

static void init(struct device *device)
{
    struct ldf *ldf = device_state(device);
    ldf->order =
        strcmp(device_setting_text(device, "byte_order"), "little") == 0 ? LDF_LITTLE_ENDIAN : LDF_BIG_ENDIAN;
    ldf_decoder_init(&ldf->link.decoder, ldf->order);
    update_counters(device, &ldf->link);
    device_count(device, "false_counters", 0);
    ldf_declare_streams(device);
}

static bool check_calibration(const cJSON *values, struct problem *problem)
{
    double zero = json_number(values, "flow_zero");
    double reference = json_number(values, "flow_reference");
    return !(reference <= zero) ||
           problem_invalid(problem, "flow_reference",
                           "flow_reference (%g) must be above flow_zero (%g): measure both again", reference,
                           zero);
}

const struct driver ldf_driver = {
    .name = "ldf",
    .summary = "Laser Doppler flowmeter with pulse oximeter",
    .line = {.baud = LDF_BAUD, .parity = PARITY_NONE, .rts_cts = true},
    .controls = controls,
    .settings = settings,
    .calibration = calibration,
    .spo2_curve = &spo2_curve_ldf,
    .start = "{\"action\":\"play\"}",
    .stop = "{\"action\":\"stop\"}",
    .has_counter = true,
    .has_lasers = true,
    .keeps_early_bytes = true,
    .silence_s = LDF_HOST_TIMEOUT_MS / 1000.0,
    .patience_s = (LDF_BOARD_TIMEOUT_MS + LDF_INIT_INTERVAL_MS + 1000) / 1000.0,
    .silence_hint = "Is the board switched on, and its Bluetooth module paired?",
    .state_size = sizeof(struct ldf),
    .init = init,
    .open = open_link,
    .receive = receive,
    .tick = tick,
    .control = ldf_control,
    .calibrated = ldf_declare_streams,
    .check_calibration = check_calibration,
    .measure = ldf_mean_flow,
};
