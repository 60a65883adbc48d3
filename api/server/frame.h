/* A WebSocket message, ready to be written. It is made once, and shared among the clients by reference. Its
 * header is written here, not by libwebsockets, so that one write can carry many messages. */
#pragma once

#include <cjson/cJSON.h>
#include <stddef.h>

#include "base/refcount.h"

/* A frame's first byte, from RFC 6455: the bit for a message's last fragment, and the opcode. */
enum { FINAL_TEXT_FRAME = 0x81, FINAL_CLOSE_FRAME = 0x88 };

struct frame {
    struct refcount references;
    size_t length;
    bool is_reply;
    char bytes[];
};

/* Each returns a whole text frame with one reference. */
struct frame *frame_new_reply(const char *text, size_t length);
struct frame *frame_new_notification(const char *method, const char *params, size_t length);
/* A notification too. Takes `params`; NULL stands for an empty object. */
struct frame *frame_from_json(const char *method, cJSON *params);
void frame_release(struct frame *frame);
