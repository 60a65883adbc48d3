/* Writes a port's raw bytes and their times to a file, off the loop, so that a fault can be replayed. */
#pragma once

#include <uv.h>

#include "daemon/ports/capture_format.h"

struct capture;

/* Starts FOLDER/DEVICE-TIME.capture. Logs the cause and returns NULL if it cannot. */
struct capture *capture_start(uv_loop_t *loop, const char *folder, const char *device, const char *driver);
/* Both accept NULL. */
void capture_add(struct capture *capture, enum capture_mark mark, const uint8_t *bytes, size_t size);
void capture_stop(struct capture *capture);
