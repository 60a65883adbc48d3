/* One device on a simulated clock, with no port: a test plays the board, and sees what observers would. */
#pragma once

#include <stdio.h>
#include <string.h>
#include <sys/param.h>

#include "daemon/devices/link.h"
#include "daemon/devices/settings.h"
#include "daemon/drivers/table.h"
#include "tests/support/unit.h"

enum { BENCH_ROOM = 1 << 14, BENCH_CHANNELS = 8, BENCH_GAPS = 64 };

static struct bench {
    struct clock_reading clocks;
    int64_t next_tick_us;
    struct hub hub;
    struct observer observer;
    struct device *device;
    uint8_t sent[BENCH_ROOM];
    size_t sent_size;
    const char *stream; /* whose samples are kept: the last BENCH_ROOM of them */
    int64_t t_us[BENCH_ROOM];
    double values[BENCH_ROOM][BENCH_CHANNELS];
    size_t samples, segments, answers;
    struct gap gaps[BENCH_GAPS];
    size_t gap_count;
    char events[BENCH_ROOM]; /* a line "kind: text" for each */
    struct problem answer;   /* to the last control */
} bench;

static inline struct clock_reading bench_clocks(void)
{
    return bench.clocks;
}

static inline int64_t bench_time_of(size_t sample)
{
    return bench.t_us[sample % BENCH_ROOM];
}

static inline void bench_on_samples(void *context, struct device *device, const struct sample_batch *batch)
{
    (void)context, (void)device;
    if (strcmp(batch->desc->name, bench.stream) != 0)
        return;

    size_t width = batch->desc->channel_count;
    for (size_t i = 0; i < batch->count; i++) {
        size_t slot = bench.samples % BENCH_ROOM;
        bench.t_us[slot] = batch->t_us[i];
        memcpy(bench.values[slot], batch->values + i * width, MIN(width, BENCH_CHANNELS) * sizeof(double));
        bench.samples++;
    }
}

static inline void bench_on_segment(void *context, struct device *device)
{
    (void)context, (void)device;
    bench.segments++;
}

static inline void bench_on_gap(void *context, struct device *device, const struct gap *gap)
{
    (void)context, (void)device;

    /* Every device starts with these. */
    if (strcmp(gap->cause, "device_absent") == 0 || (gap->intended && bench.samples == 0))
        return;

    assert_true(bench.gap_count < BENCH_GAPS);
    bool ends_last = bench.gap_count > 0 && bench.gaps[bench.gap_count - 1].to_us == GAP_OPEN;
    if (!ends_last)
        bench.gap_count++;
    bench.gaps[bench.gap_count - 1] = *gap;
}

static inline void bench_on_event(void *context, struct device *device, int64_t t_us, const char *kind,
                                  const char *text)
{
    (void)context, (void)device, (void)t_us;
    size_t used = strlen(bench.events);
    snprintf(bench.events + used, sizeof bench.events - used, "%s: %s\n", kind, text);
}

static inline void bench_on_send(void *context, const void *bytes, size_t size)
{
    (void)context;
    if (bench.sent_size + size > BENCH_ROOM)
        bench.sent_size = 0;
    memcpy(bench.sent + bench.sent_size, bytes, size);
    bench.sent_size += size;
}

static inline void bench_on_answer(void *context, struct device *device, const struct problem *problem)
{
    (void)context, (void)device;
    bench.answers++;
    bench.answer = problem ? *problem : (struct problem){.reason = "ok"};
}

static inline void bench_open_port(void)
{
    link_opened(bench.device, (struct device_port){.send = bench_on_send});
}

static inline void bench_stop(void)
{
    if (bench.device)
        device_destroy(bench.device);
    bench.device = NULL;
}

/* `settings` is a JSON object, or NULL. */
static inline void bench_start(const char *driver, const char *settings, const char *stream)
{
    bench_stop();
    memset(&bench, 0, sizeof bench);
    bench.clocks = (struct clock_reading){
        .boot_us = 1000 * US_PER_S,
        .awake_us = 1000 * US_PER_S,
        .wall_us = 1800000000 * US_PER_S,
    };
    bench.next_tick_us = bench.clocks.awake_us + DRIVER_TICK_MS * US_PER_MS;
    bench.stream = stream;

    hub_init(&bench.hub, bench_clocks);
    bench.observer = (struct observer){.samples = bench_on_samples,
                                       .segment = bench_on_segment,
                                       .gap = bench_on_gap,
                                       .event = bench_on_event};
    hub_observe(&bench.hub, &bench.observer);

    cJSON *given = cJSON_Parse(settings);
    bench.device = device_create(&bench.hub, "a", driver_find(driver),
                                 device_complete_settings(driver_find(driver), given));
    cJSON_Delete(given);
    bench_open_port();
}

/* Moves the clocks without a tick, as when the daemon stands still. */
static inline void bench_stall(int64_t us)
{
    bench.clocks.boot_us += us;
    bench.clocks.awake_us += us;
    bench.clocks.wall_us += us;
}

static inline void bench_wait(int64_t us)
{
    int64_t end_us = bench.clocks.awake_us + us;
    while (bench.next_tick_us <= end_us) {
        if (bench.next_tick_us > bench.clocks.awake_us)
            bench_stall(bench.next_tick_us - bench.clocks.awake_us);
        bench.next_tick_us = bench.clocks.awake_us + DRIVER_TICK_MS * US_PER_MS;
        if (bench.device->port.send)
            link_tick(bench.device);
    }
    bench_stall(end_us - bench.clocks.awake_us);
}

/* The answer, when it has come, is in `bench.answer`; its reason is "ok" for success. */
static inline void bench_control(const char *json)
{
    cJSON *request = cJSON_Parse(json);
    assert_non_null(request);
    bench.answer = (struct problem){.reason = "pending"};
    device_control(bench.device, request, "tester", bench_on_answer, NULL);
    cJSON_Delete(request);
}

static inline const cJSON *bench_status(const char *key)
{
    return cJSON_GetObjectItemCaseSensitive(bench.device->status, key);
}
