/* Tells when udev has set up a new terminal or USB device, so that waiting ports are tried at once. */
#pragma once

#include <uv.h>

struct hotplug;

/* NULL where udev cannot be reached, as in a container: then the retries alone find a port. */
struct hotplug *hotplug_start(uv_loop_t *loop, void (*arrived)(void *data), void *data);
void hotplug_stop(struct hotplug *hotplug);
