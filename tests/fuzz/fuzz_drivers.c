/* Any bytes from a board, with any pauses, into any driver: times must rise, and nothing may crash.
 * The first byte picks the driver. Each piece then starts with its length and the pause before it. */
#include <stdlib.h>

#include "daemon/devices/link.h"
#include "daemon/devices/settings.h"
#include "daemon/drivers/table.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

static int64_t now_us;

static struct clock_reading read_clocks(void)
{
    return (struct clock_reading){now_us, now_us, now_us + INT64_C(1800000000) * US_PER_S};
}

static void check_times(void *context, struct device *device, const struct sample_batch *batch)
{
    (void)context, (void)device;
    for (size_t i = 1; i < batch->count; i++) {
        if (batch->t_us[i] <= batch->t_us[i - 1])
            abort();
    }
}

static void send_nowhere(void *context, const void *bytes, size_t size)
{
    (void)context, (void)bytes, (void)size;
}

static void feed(struct device *device, const uint8_t *bytes, size_t size)
{
    while (size > 2) {
        size_t length = bytes[0] < size - 2 ? bytes[0] : size - 2;
        now_us += bytes[1] * bytes[1] * 100;
        link_tick(device);
        link_received(device, bytes + 2, length);
        bytes += 2 + length;
        size -= 2 + length;
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    size_t count = 0;
    while (drivers[count])
        count++;
    if (size == 0 || count == 0)
        return 0;
    const struct driver *driver = drivers[(bytes[0] & 0x7f) % count];
    struct hub hub;
    struct observer observer = {.samples = check_times};
    now_us = US_PER_S;
    hub_init(&hub, read_clocks);
    hub_observe(&hub, &observer);
    struct device *device = device_create(&hub, "a", driver, device_complete_settings(driver, NULL));
    link_opened(device, (struct device_port){.send = send_nowhere, .has_packets = bytes[0] >> 7});
    feed(device, bytes + 1, size - 1);
    cJSON_Delete(device_describe(device));
    device_destroy(device);
    return 0;
}
