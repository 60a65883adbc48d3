/* C11 has no constant for it. */
#pragma once

#define PI 3.14159265358979323846
/* For the microcontrollers, whose hardware computes in float alone. */
#define PI_F ((float)PI)
#define TWO_PI_F (2 * PI_F)
