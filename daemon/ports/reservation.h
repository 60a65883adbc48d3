/* The device files that this process is opening, using or closing. The kernel drops a file's lock before
 * close() has finished, so that lock cannot keep a port from being opened while it still closes. */
#pragma once

#include "base/problem.h"

struct reservation;

/* Waits briefly for one that is being opened or closed, so it is not for the loop. `name` is for the
 * message. Returns NULL with the problem. */
struct reservation *reservation_take(const char *path, const char *name, struct problem *problem);
/* Whether the port is open and stays so. Others are then refused at once. */
void reservation_set_in_use(struct reservation *reservation, bool in_use);
/* Once the port is closed. */
void reservation_release(struct reservation *reservation);
