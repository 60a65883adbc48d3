/* Every driver that the daemon has. */
#pragma once

#include "daemon/devices/driver.h"

enum { MAX_DRIVERS = 32 };

/* Ends with NULL. */
extern const struct driver *const drivers[];

const struct driver *driver_find(const char *name);
/* The names of those for which the daemon derives SpO2, and then NULL. */
void drivers_list_with_spo2(const char *names[MAX_DRIVERS + 1]);
