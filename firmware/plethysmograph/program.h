/* The plethysmograph's program. */
#pragma once

#include "firmware/hal.h"

extern const struct firmware pleth_firmware;
