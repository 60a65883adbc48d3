/* Any board that speaks Boardlink. The plethysmograph is one, and nothing here knows more of it than
 * its name. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "daemon/drivers/boardlink/describe.h"

enum { DESCRIBE_EVERY_US = 1000000, REPEAT_COMMAND_EVERY_US = 400000 };

struct boardlink {
    struct boardlink_host host;
    struct boardlink_fields fields;
    char stream[STREAM_NAME_SIZE]; /* as declared last */
    bool has_pulse_wave;
    struct boardlink_command command;
    char reason[STREAM_NAME_SIZE]; /* of the last refusal */
    int64_t asked_us, commanded_us;
};

static void ask_for_description(struct device *device)
{
    struct boardlink *link = device_state(device);
    uint8_t request[BOARDLINK_MAX_REQUEST];
    device_send(device, request, boardlink_encode_describe(request));
    link->asked_us = device_uptime_us(device);
}

static void send_command(struct device *device)
{
    struct boardlink *link = device_state(device);
    uint8_t request[BOARDLINK_MAX_REQUEST];
    device_send(device, request, boardlink_encode_command(&link->command, request));
    link->commanded_us = device_uptime_us(device);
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
    device_set_text(device, "model", link->host.description.model);
    device_set_text(device, "firmware", link->host.description.firmware);
    boardlink_declare_controls(device, &link->host.description, &link->fields);
    boardlink_show_state(device, &link->host);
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
    double period_us = 1e6 / link->host.description.stream.rate_hz;
    for (size_t i = 0; i < samples->rows; i++) {
        double values[BOARDLINK_MAX_CHANNELS];
        boardlink_host_next_row(&link->host, values);
        device_clock_set(device, (int64_t)((double)(samples->first + (int64_t)i) * period_us));
        device_emit(device, link->stream, values);
    }
}

static void take_result(struct device *device)
{
    struct boardlink *link = device_state(device);
    const struct boardlink_result *result = &link->host.result;
    /* Without the state that goes before it, the caller would be shown the old status. The command is
     * repeated, and both come again. */
    if (!device_control_request(device) || result->tag != link->command.tag || !result->follows_state)
        return;
    if (!result->reason[0]) {
        device_control_done(device);
        return;
    }
    snprintf(link->reason, sizeof link->reason, "%s", result->reason);
    device_control_fail(device, link->reason, "%s",
                        result->message[0] ? result->message : "the board refused");
}

static void take_trouble(struct device *device, enum boardlink_event event)
{
    struct boardlink *link = device_state(device);
    if (event == BOARDLINK_GOT_RESTART) {
        device_disconnect(device, "board_restarted");
        start_over(device);
        return;
    }
    device_count(device, "bad_frames", 1);
    if (event == BOARDLINK_GOT_FAULT)
        device_warn(device, "protocol_fault", true, link->host.fault);
}

static void take_event(struct device *device, enum boardlink_event event)
{
    struct boardlink *link = device_state(device);
    if (event < BOARDLINK_GOT_DESCRIBED) {
        take_trouble(device, event);
        return;
    }
    device_heard(device);
    if (event == BOARDLINK_GOT_SAMPLES)
        take_samples(device);
    else if (event == BOARDLINK_GOT_STATE)
        boardlink_show_state(device, &link->host);
    else if (event == BOARDLINK_GOT_RESULT)
        take_result(device);
    else if (event == BOARDLINK_GOT_STREAM)
        take_stream(device);
    else
        take_description(device);
}

static void receive(struct device *device, const uint8_t *bytes, size_t size)
{
    struct boardlink *link = device_state(device);
    const uint8_t *end = bytes + size;
    enum boardlink_event event;
    while ((event = boardlink_host_read(&link->host, &bytes, end)) != BOARDLINK_GOT_NOTHING)
        take_event(device, event);
}

static void tick(struct device *device)
{
    struct boardlink *link = device_state(device);
    int64_t now_us = device_uptime_us(device);
    if (boardlink_host_needs_description(&link->host) && now_us - link->asked_us >= DESCRIBE_EVERY_US)
        ask_for_description(device);
    if (device_control_request(device) && now_us - link->commanded_us >= REPEAT_COMMAND_EVERY_US)
        send_command(device);
}

static void control(struct device *device, const cJSON *request)
{
    struct boardlink *link = device_state(device);
    link->command.tag++;
    boardlink_command_from_request(&link->host.description, request, &link->command);
    send_command(device);
}

#define BOARDLINK_DRIVER(driver_name, driver_summary)                                                        \
    {                                                                                                        \
        .name = (driver_name), .summary = (driver_summary), .line = {.baud = BOARDLINK_BAUD},                \
        .has_counter = true, .control_limit_s = 10, .state_size = sizeof(struct boardlink), .init = init,    \
        .open = start_over, .receive = receive, .tick = tick, .control = control,                            \
    }

const struct driver plethysmograph_driver =
    BOARDLINK_DRIVER("plethysmograph", "Plethysmograph: photocells, strain gauges and a cuff");
const struct driver boardlink_driver =
    BOARDLINK_DRIVER("boardlink", "Any board that describes itself in the Boardlink protocol");
