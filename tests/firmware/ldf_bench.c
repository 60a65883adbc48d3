#include "tests/firmware/ldf_bench.h"

#include <cjson/cJSON.h>
#include <string.h>

#include "simulator/body.h"
#include "simulator/machine.h"
#include "tests/support/unit.h"

extern const struct sim_board sim_board_ldf;

struct bench bench;

static struct terminal terminal; /* never opened: the test empties and fills its queues */
static struct ldf_decoder decoder;
static uint64_t now_ms;

void bench_set(const char *keys)
{
    struct problem problem;
    if (!keys_apply(keys, &problem))
        fail_msg("%s", problem.message);
}

void bench_power_on(const char *keys)
{
    keys_clear();
    keys_add(body_keys);
    keys_add(machine_keys);
    keys_add(sim_board_ldf.keys[0]);
    terminal = (struct terminal){.host_open = true};
    now_ms = 0;
    bench.send_checks = true;
    ldf_decoder_init(&decoder, LDF_BIG_ENDIAN);
    machine_start(&sim_board_ldf, &terminal);
    bench_set(keys);
}

void bench_connect(const char *keys)
{
    bench_power_on(keys);
    bench_run(100);
    bench_send(&(struct ldf_frame){.type = LDF_ACK1});
    bench_run(1);
}

void bench_host_present(bool present)
{
    terminal.host_open = present;
}

void bench_send_bytes(const uint8_t *bytes, size_t size)
{
    memcpy(terminal.input + terminal.received, bytes, size);
    terminal.received += size;
}

void bench_send(const struct ldf_frame *frame)
{
    uint8_t bytes[LDF_MAX_FRAME_SIZE];
    bench_send_bytes(bytes, ldf_encode(frame, LDF_BIG_ENDIAN, bytes));
}

static void collect(void)
{
    const uint8_t *bytes = terminal.queue;
    struct ldf_frame frame;
    while (ldf_decode(&decoder, &bytes, &terminal.queued, &frame) || ldf_decoder_flush(&decoder, &frame)) {
        assert_true(bench.count < BENCH_MAX_FRAMES);
        bench.frames[bench.count++] = frame;
        if (frame.type == LDF_STATUS)
            bench.status = frame.state;
    }
    assert_int_equal(decoder.counters.junk_bytes, 0);
}

void bench_run(unsigned ms)
{
    bench.count = 0;
    while (ms--) {
        if (++now_ms % LDF_CHECK_INTERVAL_MS == 0 && bench.send_checks)
            bench_send(&(struct ldf_frame){.type = LDF_CHECK});
        machine_serve_link(now_ms);
        machine_step();
        collect();
    }
}

size_t bench_count(enum ldf_type type)
{
    size_t count = 0;
    for (size_t i = 0; i < bench.count; i++)
        count += bench.frames[i].type == type;
    return count;
}

bool bench_command(struct ldf_state command)
{
    bench_send(&(struct ldf_frame){LDF_COMMAND, .state = command});
    bench_run(1);
    return bench.status.accepted;
}

bool bench_go(enum ldf_mode mode, enum ldf_action action)
{
    return bench_command((struct ldf_state){.mode = mode, .action = action, .power_mw = {10, 5}});
}

double bench_laser(enum ldf_laser laser, const char *member)
{
    char text[4096];
    FILE *out = fmemopen(text, sizeof text, "w");
    machine_print_state(out);
    fclose(out);
    cJSON *root = cJSON_Parse(text);
    cJSON *item =
        cJSON_GetObjectItem(cJSON_GetObjectItem(root, laser == LDF_LASER_A ? "laser_a" : "laser_b"), member);
    double value = cJSON_IsBool(item) ? cJSON_IsTrue(item) : cJSON_GetNumberValue(item);
    cJSON_Delete(root);
    assert_false(isnan(value));
    return value;
}

bool bench_dark(void)
{
    return !bench_laser(LDF_LASER_A, "lit") && !bench_laser(LDF_LASER_B, "lit");
}

double bench_mean_flow(unsigned ms)
{
    double sum = 0;
    bench_run(ms);
    for (size_t i = 0; i < bench.count; i++)
        if (bench.frames[i].type == LDF_FLOW)
            sum += bench.frames[i].flow.volume * bench.frames[i].flow.speed_hz;
    return sum / (double)bench_count(LDF_FLOW);
}
