/* The units of time. They stand in the lowest layer, since the firmware counts in them too, and are
 * macros, since an enum has only 16 bits on the smallest microcontroller. */
#pragma once

#include <stdint.h>

#define NS_PER_US INT64_C(1000)
#define US_PER_MS INT64_C(1000)
#define MS_PER_S INT64_C(1000)
#define US_PER_S (US_PER_MS * MS_PER_S)
#define NS_PER_S (NS_PER_US * US_PER_S)

#define S_PER_MINUTE 60
#define S_PER_HOUR 3600
#define S_PER_DAY INT32_C(86400)

#define US_PER_MINUTE (S_PER_MINUTE * US_PER_S)
#define US_PER_HOUR (S_PER_HOUR * US_PER_S)
#define US_PER_DAY (S_PER_DAY * US_PER_S)
