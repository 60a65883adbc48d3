/* The packets of a Contec oximeter that is a USB HID device, in both directions. A report has 64 bytes: whole
 * packets, and then zeros. Only a packet's first byte has bit 7 set, so a decoder needs no report boundaries,
 * and may begin anywhere. docs/boards/contec-hid.md has the details.
 *
 *     contec_hid_push(&decoder, byte);
 *     while (contec_hid_next(&decoder, &packet)) ...
 */
#pragma once

#include "protocol/commercial/oximeter.h"

enum {
    CONTEC_HID_VENDOR = 0x28e9,
    CONTEC_HID_PRODUCT = 0x028a,
    CONTEC_HID_REPORT_SIZE = 64,
    CONTEC_HID_REPORTS_PER_S = 20,
    /* A real CMS50E sent 5906 samples of its wave with 100 of its readings, which come once a second. */
    CONTEC_HID_WAVE_HZ = 59,
    CONTEC_HID_WAVE_MAX = 127,
    CONTEC_HID_MODEL_SIZE = 8,
    CONTEC_HID_MAX_PACKET_SIZE = 10,
};

enum contec_hid_command {
    CONTEC_HID_RESET, /* stops whatever runs */
    CONTEC_HID_GREET,
    CONTEC_HID_PROBE,
    CONTEC_HID_ASK_MODEL,
    CONTEC_HID_START_WAVE,
    CONTEC_HID_START_READINGS,
    CONTEC_HID_KEEPALIVE,
    CONTEC_HID_STOP,
    CONTEC_HID_COMMANDS,
};

enum contec_hid_type {
    CONTEC_HID_WAVE,
    CONTEC_HID_READING,
    CONTEC_HID_DONE,     /* answers a reset and a probe */
    CONTEC_HID_GREETING, /* answers a greeting; what it holds is not known */
    CONTEC_HID_MODEL,
    CONTEC_HID_STOPPED,
};

struct contec_hid_packet {
    enum contec_hid_type type;
    uint8_t wave;    /* of a wave */
    bool sensor_off; /* of a wave */
    struct commercial_reading reading;
    char model[CONTEC_HID_MODEL_SIZE + 1];
};

struct contec_hid_decoder {
    struct frame_lock lock;
    /* The latest perfusion index that was surely one, in 0.01 %, and the readings that have come since. */
    uint16_t sure_index;
    uint8_t readings_since_sure;
};

void contec_hid_decoder_init(struct contec_hid_decoder *decoder);
void contec_hid_push(struct contec_hid_decoder *decoder, uint8_t byte);
/* Call it until false after each push. */
bool contec_hid_next(struct contec_hid_decoder *decoder, struct contec_hid_packet *packet);
/* Where the ends of reports are known: drops a packet that this one has left unfinished. */
void contec_hid_end_report(struct contec_hid_decoder *decoder);

void contec_hid_encode_command(enum contec_hid_command command, uint8_t report[CONTEC_HID_REPORT_SIZE]);

/* The device's side */

/* Returns the packet's size. */
size_t contec_hid_encode(const struct contec_hid_packet *packet, uint8_t out[CONTEC_HID_MAX_PACKET_SIZE]);
/* Finds commands in the host's bytes, and tells which one a frame holds. */
extern const struct frame_format contec_hid_command_frames;
enum contec_hid_command contec_hid_command_of(const uint8_t *frame);
