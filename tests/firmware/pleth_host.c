#include "tests/firmware/pleth_host.h"

#include <stdlib.h>
#include <string.h>

#include "protocol/boardlink_host.h"
#include "tests/support/unit.h"

extern const struct sim_board sim_board_plethysmograph;

static struct boardlink_host host;
static struct pleth_trace trace;
static const char *traced;
static bool answered;
static char reason[STREAM_NAME_SIZE];

static int find_channel(const char *name)
{
    for (int i = 0; i < host.description.stream.channel_count; i++) {
        if (strcmp(host.description.stream.channels[i].name, name) == 0)
            return i;
    }
    return -1;
}

static uint8_t find_control(const char *key)
{
    uint8_t i = 0;
    while (i < host.description.control_count && strcmp(host.description.controls[i].key, key) != 0)
        i++;
    assert_true(i < host.description.control_count);
    return i;
}

static void take_samples(void)
{
    assert_int_equal(host.samples.lost, 0);
    for (size_t i = 0; traced && i < host.samples.rows; i++) {
        double row[BOARDLINK_MAX_CHANNELS];
        boardlink_host_next_row(&host, row);
        assert_true(find_channel(traced) >= 0);
        trace.values[trace.count++] = row[find_channel(traced)];
    }
}

static void receive(const uint8_t *bytes, size_t size)
{
    for (const uint8_t *end = bytes + size; bytes < end;) {
        enum boardlink_event event = boardlink_host_read(&host, &bytes, end);
        assert_true(event != BOARDLINK_GOT_NOISE && event != BOARDLINK_GOT_FAULT);
        if (event == BOARDLINK_GOT_SAMPLES)
            take_samples();
        if (event == BOARDLINK_GOT_RESULT) {
            assert_true(host.result.follows_state);
            snprintf(reason, sizeof reason, "%s", host.result.reason);
            answered = true;
        }
    }
}

void pleth_start(const char *keys)
{
    traced = NULL;
    boardlink_host_init(&host);
    rig_start(&sim_board_plethysmograph, keys, receive);
    rig_run(1500);
}

const char *pleth_command(const char *changes)
{
    static uint32_t tag;
    struct boardlink_command command = {.tag = ++tag};
    for (char *rest; *changes; changes = rest + strspn(rest, " ")) {
        char key[STREAM_NAME_SIZE];
        size_t length = strcspn(changes, "=");
        snprintf(key, sizeof key, "%.*s", (int)length, changes);
        command.changes[command.count++] =
            (struct boardlink_change){find_control(key), strtof(changes + length + 1, &rest)};
    }
    uint8_t request[BOARDLINK_MAX_REQUEST];
    rig_send(request, boardlink_encode_command(&command, request));
    answered = false;
    for (int ms = 0; ms < 10000 && !answered; ms++)
        rig_run(1);
    assert_true(answered);
    rig_run(100);
    return reason;
}

double pleth_value(const char *key)
{
    return host.values[find_control(key)];
}

const char *pleth_choice(const char *key)
{
    static char name[BOARDLINK_LABEL_SIZE];
    const char *choices = host.description.controls[find_control(key)].choices;
    assert_false(isnan(pleth_value(key)));
    for (int skipped = 0; skipped < (int)pleth_value(key); skipped++)
        choices += strcspn(choices, "|") + 1;
    snprintf(name, sizeof name, "%.*s", (int)strcspn(choices, "|"), choices);
    return name;
}

bool pleth_has_channel(const char *name)
{
    return find_channel(name) >= 0;
}

const struct pleth_trace *pleth_record(const char *channel, unsigned ms)
{
    trace.count = 0;
    traced = channel;
    rig_run(ms);
    traced = NULL;
    assert_true(trace.count > 0);
    return &trace;
}

double pleth_mean(const char *channel, unsigned ms)
{
    pleth_record(channel, ms);
    double sum = 0;
    for (size_t i = 0; i < trace.count; i++)
        sum += trace.values[i];
    return sum / (double)trace.count;
}
