/* A spec is what it takes to make a device: {name, driver, port, settings}. It comes from a flag, the
 * settings file or the API. */
#pragma once

#include <cjson/cJSON.h>

#include "base/problem.h"

/* Checks a spec, and turns settings that were given as text into their types. */
bool device_spec_check(cJSON *spec, struct problem *problem);
