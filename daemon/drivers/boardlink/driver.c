/* Any board that speaks Boardlink. The plethysmograph is one, and nothing here knows more of it than
 * its name. */
#include <stdio.h>
#include <string.h>

#include "daemon/drivers/boardlink/describe.h"
#include "protocol/time_units.h"

/* docs/boardlink.md promises these three to the makers of boards. */
enum {
    DESCRIBE_EVERY_US = US_PER_S,
    REPEAT_COMMAND_EVERY_US = 400 * US_PER_MS,
    COMMAND_LIMIT_S = 10,
};

struct boardlink {
    struct boardlink_host host;
    char stream[STREAM_NAME_SIZE]; /* as declared last */
    bool has_pulse_wave;
    struct boardlink_command command;
    char reason[STREAM_NAME_SIZE]; /* of the last refusal, since a problem does not copy its reason */
    int64_t describe_sent_us;
    int64_t command_sent_us;
};

static void ask_for_description(struct device *device)
{
    struct boardlink *link = device_state(device);

    uint8_t request[BOARDLINK_MAX_REQUEST];
    size_t size = boardlink_encode_describe(request);
    device_send(device, request, size);
    link->describe_sent_us = device_uptime_us(device);
}

static void send_command(struct device *device)
{
    struct boardlink *link = device_state(device);

    uint8_t request[BOARDLINK_MAX_REQUEST];
    size_t size = boardlink_encode_command(&link->command, request);
    device_send(device, request, size);
    link->command_sent_us = device_uptime_us(device);
}

static void init(struct device *device)
{
    device_count(device, "bad_frames", 0);
    device_count(device, "samples_lost", 0);
}

static void start_over(struct device *device)
{
    struct boardlink *link = device_state(device);
    boardlink_host_init(&link->host);
    /* The board may remember the last tag of an earlier daemon. */
    link->command.tag = (uint32_t)device_uptime_us(device);
    device_set_progress(device, "waiting for the board to describe itself");
    ask_for_description(device);
}

static void take_stream(struct device *device)
{
    struct boardlink *link = device_state(device);
    const struct boardlink_stream *stream = &link->host.description.stream;

    if (strcmp(link->stream, stream->name) != 0)
        device_withdraw(device, link->stream);
    snprintf(link->stream, sizeof link->stream, "%s", stream->name);

    bool has_pulse_wave = boardlink_declare_stream(device, stream);
    if (link->has_pulse_wave && !has_pulse_wave) {
        device_withdraw(device, "vitals");
        device_withdraw(device, "beats");
        device_set_text(device, "signal", "no_signal");
    }
    link->has_pulse_wave = has_pulse_wave;

    device_warn(device, "protocol_fault", false, NULL);
}

static void take_description(struct device *device)
{
    struct boardlink *link = device_state(device);
    const struct boardlink_description *description = &link->host.description;

    device_set_text(device, "model", description->model);
    device_set_text(device, "firmware", description->firmware);
    boardlink_declare_controls(device, description);
    boardlink_publish_state(device, &link->host);
    take_stream(device);
}

static void take_samples(struct device *device)
{
    struct boardlink *link = device_state(device);
    const struct boardlink_samples *samples = &link->host.samples;

    if (samples->lost > 0) {
        device_count(device, "samples_lost", samples->lost);
        device_lose_samples(device, "samples_lost");
    }

    double period_us = (double)US_PER_S / link->host.description.stream.rate_hz;
    for (size_t i = 0; i < samples->rows; i++) {
        double values[BOARDLINK_MAX_CHANNELS];
        boardlink_host_next_row(&link->host, values);

        int64_t counter = samples->first + (int64_t)i;
        device_clock_set(device, (int64_t)((double)counter * period_us));
        device_emit(device, link->stream, values);
    }
}

static void take_result(struct device *device)
{
    struct boardlink *link = device_state(device);
    const struct boardlink_result *result = &link->host.result;

    bool is_awaited = device_control_request(device) && result->tag == link->command.tag;
    if (!is_awaited)
        return;
    /* Without the state that goes before it, the caller would be shown the old status. The command is
     * repeated, and both come again. */
    if (!result->follows_state)
        return;

    if (!result->reason[0]) {
        device_control_done(device);
        return;
    }
    const char *message = result->message[0] ? result->message : "the board refused";
    snprintf(link->reason, sizeof link->reason, "%s", result->reason);
    device_control_fail(device, link->reason, "%s", message);
}

static void take_event(struct device *device, enum boardlink_event event)
{
    struct boardlink *link = device_state(device);

    /* The events before this one are faults, or come from a board that has not described itself. */
    if (event >= BOARDLINK_GOT_DESCRIBED)
        device_note_frame(device);

    switch (event) {
    case BOARDLINK_GOT_NOTHING:
        break;
    case BOARDLINK_GOT_NOISE:
        device_count(device, "bad_frames", 1);
        break;
    case BOARDLINK_GOT_FAULT:
        device_count(device, "bad_frames", 1);
        device_warn(device, "protocol_fault", true, link->host.fault);
        break;
    case BOARDLINK_GOT_RESTART:
        device_disconnect(device, "board_restarted");
        start_over(device);
        break;
    case BOARDLINK_GOT_DESCRIBED:
        take_description(device);
        break;
    case BOARDLINK_GOT_STREAM:
        take_stream(device);
        break;
    case BOARDLINK_GOT_STATE:
        boardlink_publish_state(device, &link->host);
        break;
    case BOARDLINK_GOT_SAMPLES:
        take_samples(device);
        break;
    case BOARDLINK_GOT_RESULT:
        take_result(device);
        break;
    }
}

static void receive(struct device *device, const uint8_t *bytes, size_t size)
{
    struct boardlink *link = device_state(device);
    const uint8_t *end = bytes + size;

    for (;;) {
        enum boardlink_event event = boardlink_host_read(&link->host, &bytes, end);
        if (event == BOARDLINK_GOT_NOTHING)
            return;
        take_event(device, event);
    }
}

static void tick(struct device *device)
{
    struct boardlink *link = device_state(device);
    int64_t now_us = device_uptime_us(device);

    if (boardlink_host_needs_description(&link->host) && now_us - link->describe_sent_us >= DESCRIBE_EVERY_US)
        ask_for_description(device);
    if (device_control_request(device) && now_us - link->command_sent_us >= REPEAT_COMMAND_EVERY_US)
        send_command(device);
}

static void control(struct device *device, const cJSON *request)
{
    struct boardlink *link = device_state(device);
    link->command.tag++;
    boardlink_command_from_request(&link->host.description, request, &link->command);
    send_command(device);
}

const struct driver plethysmograph_driver = {
    .name = "plethysmograph",
    .summary = "Plethysmograph: photocells, strain gauges and a cuff",
    .title = "Plethysmograph",
    .line = {.baud = BOARDLINK_BAUD},
    .has_counter = true,
    .control_limit_s = COMMAND_LIMIT_S,
    .state_size = sizeof(struct boardlink),
    .init = init,
    .open = start_over,
    .receive = receive,
    .tick = tick,
    .control = control,
};

const struct driver boardlink_driver = {
    .name = "boardlink",
    .summary = "Any board that describes itself in the Boardlink protocol",
    .title = "Boardlink board",
    .line = {.baud = BOARDLINK_BAUD},
    .has_counter = true,
    .control_limit_s = COMMAND_LIMIT_S,
    .state_size = sizeof(struct boardlink),
    .init = init,
    .open = start_over,
    .receive = receive,
    .tick = tick,
    .control = control,
};
