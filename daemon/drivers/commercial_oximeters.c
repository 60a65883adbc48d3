/* The commercial pulse oximeters. They compute pulse and saturation themselves and have no controls, so one
 * body of code serves all four, each with its wire format. */
#include <math.h>

#include "daemon/devices/driver.h"
#include "protocol/commercial/contec_v7.h"

enum { START_EVERY_US = 1000000, KEEPALIVE_EVERY_US = 4000000 };

/* Without a checksum, a lost byte can put the wave in the saturation's place, or junk can pass for a frame.
 * So a value is believed once enough frames in a row have carried it. */
struct testimony {
    float latest;
    int repeats;
    float believed;
    uint32_t believed_at; /* in frames */
};

enum { PULSE, SPO2, PERFUSION_INDEX, SENSOR_OFF, BATTERY_LOW, TESTIMONIES };

struct oximeter {
    struct commercial_decoder decoder;
    struct testimony testimonies[TESTIMONIES];
    uint32_t frames;
    bool was_off;
    int64_t asked_us, sample_us;
};

static const struct stream_desc vitals_stream = {
    .name = "vitals",
    .rate_hz = 1,
    .channel_count = 3,
    .channels = {{"pulse_bpm", "bpm", CHANNEL_F32},
                 {"spo2_pct", "%", CHANNEL_F32},
                 {"perfusion_index_pct", "%", CHANNEL_F32}},
};

static const struct pulse_source pulse_in_pleth = {.stream = "pleth", .wave = "pleth", .beats_only = true};

static void init(struct device *device, const struct commercial_protocol *protocol)
{
    struct oximeter *oximeter = device_state(device);
    commercial_decoder_init(&oximeter->decoder, protocol);
    device_declare(device, &(struct stream_desc){
                               .name = "pleth",
                               .rate_hz = protocol->rate_hz,
                               .channel_count = 1,
                               .channels = {{"pleth", "", CHANNEL_U16}},
                           });
    device_declare(device, &vitals_stream);
    device_derive(device, &pulse_in_pleth);
    device_count(device, "bytes_skipped", 0);
}

static void start_over(struct device *device)
{
    struct oximeter *oximeter = device_state(device);
    commercial_decoder_init(&oximeter->decoder, oximeter->decoder.protocol);
    oximeter->frames = 0;
    for (int i = 0; i < TESTIMONIES; i++)
        oximeter->testimonies[i] = (struct testimony){.latest = NAN, .believed = NAN};
}

static void testify(struct oximeter *oximeter, int subject, float value)
{
    struct testimony *testimony = &oximeter->testimonies[subject];
    bool repeated = value == testimony->latest || (isnan(value) && isnan(testimony->latest));
    testimony->repeats = repeated ? testimony->repeats + 1 : 1;
    testimony->latest = value;
    if (testimony->repeats >= oximeter->decoder.protocol->witnesses)
        *testimony = (struct testimony){
            .latest = value,
            .repeats = oximeter->decoder.protocol->witnesses,
            .believed = value,
            .believed_at = oximeter->frames,
        };
}

/* NaN unless it was confirmed within the last second. */
static float belief(const struct oximeter *oximeter, int subject)
{
    const struct testimony *testimony = &oximeter->testimonies[subject];
    return oximeter->frames - testimony->believed_at < oximeter->decoder.protocol->rate_hz
               ? testimony->believed
               : NAN;
}

static void hear_testimonies(struct oximeter *oximeter, const struct commercial_sample *sample)
{
    testify(oximeter, SENSOR_OFF, sample->sensor_off);
    if (sample->has_reading)
        testify(oximeter, BATTERY_LOW, sample->battery_low);
    if (sample->has_reading || sample->sensor_off) {
        testify(oximeter, PULSE, sample->reading.pulse_bpm);
        testify(oximeter, SPO2, sample->reading.spo2_pct);
        testify(oximeter, PERFUSION_INDEX, sample->reading.perfusion_index_pct);
    }
}

static void show_sensor(struct device *device)
{
    struct oximeter *oximeter = device_state(device);
    bool sensor_off = belief(oximeter, SENSOR_OFF) > 0;
    /* An empty sensor's wave is the room's light, and has no beats. */
    if (sensor_off != oximeter->was_off)
        device_derive(device, sensor_off ? NULL : &pulse_in_pleth);
    oximeter->was_off = sensor_off;
    device_set_flag(device, "sensor_off", sensor_off);
    device_warn(device, "sensor_off", sensor_off,
                "the sensor is off: put a finger in it, and check its plug");
}

static const char *signal_word(const struct oximeter *oximeter, const struct commercial_sample *sample)
{
    if (belief(oximeter, SENSOR_OFF) > 0)
        return "no_signal";
    if (sample->searching || isnan(belief(oximeter, PULSE)))
        return "searching";
    return sample->artifact ? "movement" : "ok";
}

static void report_second(struct device *device, const struct commercial_sample *sample)
{
    const struct oximeter *oximeter = device_state(device);
    device_emit(
        device, "vitals",
        (double[]){belief(oximeter, PULSE), belief(oximeter, SPO2), belief(oximeter, PERFUSION_INDEX)});
    device_set_text(device, "signal", signal_word(oximeter, sample));
    device_set_number(device, "signal_strength", sample->strength);
    float battery_low = belief(oximeter, BATTERY_LOW);
    if (!isnan(battery_low))
        device_warn(device, "battery_low", battery_low > 0, "the oximeter's battery is low: change it");
}

static void take_sample(struct device *device, const struct commercial_sample *sample)
{
    struct oximeter *oximeter = device_state(device);
    uint8_t rate_hz = oximeter->decoder.protocol->rate_hz;
    device_heard(device);
    oximeter->sample_us = device_uptime_us(device);
    oximeter->frames++;
    hear_testimonies(oximeter, sample);
    show_sensor(device);
    device_clock_count(device, 1.0 / rate_hz);
    device_emit(device, "pleth", (double[]){sample->pleth});
    if (oximeter->frames % rate_hz == 0)
        report_second(device, sample);
}

static void receive(struct device *device, const uint8_t *bytes, size_t size)
{
    struct oximeter *oximeter = device_state(device);
    struct commercial_sample sample;
    for (size_t i = 0; i < size; i++) {
        commercial_push(&oximeter->decoder, bytes[i]);
        while (commercial_next(&oximeter->decoder, &sample))
            take_sample(device, &sample);
    }
    device_count(device, "bytes_skipped", frame_lock_take_skipped(&oximeter->decoder.lock));
}

/* Contec V7.0 alone has to be asked */

static void ask_contec(struct device *device, enum contec_v7_command command)
{
    struct oximeter *oximeter = device_state(device);
    uint8_t bytes[CONTEC_V7_COMMAND_SIZE];
    contec_v7_encode_command(command, bytes);
    device_send(device, bytes, sizeof bytes);
    oximeter->asked_us = device_uptime_us(device);
}

static void open_contec(struct device *device)
{
    start_over(device);
    ask_contec(device, CONTEC_V7_START);
}

static void tick_contec(struct device *device)
{
    struct oximeter *oximeter = device_state(device);
    int64_t now_us = device_uptime_us(device);
    /* Three bytes of junk can spell a goodbye, so it counts only when silence follows. */
    if (oximeter->decoder.said_goodbye && now_us - oximeter->sample_us > DRIVER_TICK_MS * 1000) {
        device_disconnect(device, "switched_off");
        start_over(device);
    }
    bool streaming = device_connected(device) && now_us - oximeter->sample_us < START_EVERY_US;
    if (now_us - oximeter->asked_us >= (streaming ? KEEPALIVE_EVERY_US : START_EVERY_US))
        ask_contec(device, streaming ? CONTEC_V7_KEEPALIVE : CONTEC_V7_START);
}

static void close_contec(struct device *device)
{
    ask_contec(device, CONTEC_V7_STOP);
}

/* The four drivers */

static void init_contec_v5(struct device *device)
{
    init(device, &contec_v5_protocol);
}

static void init_contec_v7(struct device *device)
{
    init(device, &contec_v7_protocol);
}

static void init_berrymed(struct device *device)
{
    init(device, &berrymed_protocol);
}

static void init_nonin(struct device *device)
{
    init(device, &nonin_2_protocol);
}

const struct driver contec_v5_driver = {
    .name = "contec-v5",
    .summary = "Contec pulse oximeter, older protocol (V5.1)",
    .line = {.baud = 19200, .parity = PARITY_ODD},
    .silence_hint = "Is the oximeter on? A newer Contec sends nothing until asked: try the contec-v7 driver "
                    "(115200 8N1).",
    .state_size = sizeof(struct oximeter),
    .init = init_contec_v5,
    .open = start_over,
    .receive = receive,
};

const struct driver contec_v7_driver = {
    .name = "contec-v7",
    .summary = "Contec pulse oximeter, newer protocol (V7.0)",
    .line = {.baud = 115200},
    .silence_hint = "Is the oximeter on? For an older Contec, try the contec-v5 driver (19200 8O1).",
    .state_size = sizeof(struct oximeter),
    .init = init_contec_v7,
    .open = open_contec,
    .receive = receive,
    .tick = tick_contec,
    .close = close_contec,
};

const struct driver berrymed_driver = {
    .name = "berrymed",
    .summary = "BerryMed pulse oximeter (BCI 1.2)",
    .line = {.baud = 115200},
    .silence_hint =
        "Is the oximeter on? Its frames at 19200 8O1 belong to the contec-v5 driver; one that sends "
        "nothing unasked may need contec-v7 (115200 8N1).",
    .state_size = sizeof(struct oximeter),
    .init = init_berrymed,
    .open = start_over,
    .receive = receive,
};

const struct driver nonin_driver = {
    .name = "nonin",
    .summary = "Nonin pulse oximeter (data formats 2 and 7)",
    .line = {.baud = 9600},
    .silence_hint =
        "Is the oximeter on, and set to data format 2 or 7? For other makers, try contec-v5 (19200 8O1), "
        "contec-v7 or berrymed (115200 8N1).",
    .state_size = sizeof(struct oximeter),
    .init = init_nonin,
    .open = start_over,
    .receive = receive,
};
