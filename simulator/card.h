/* The tissue oximeter's simulated SD card: a folder, in which each run leaves the next free NIRSnnnn.txt. It
 * implements the nirs_hal_log_ functions. */
#pragma once

#include <stdbool.h>

/* Makes the folder if it is missing. Explains a failure on standard error. */
bool card_insert(const char *folder);
/* As a power cut leaves it: whatever the firmware had not yet written is lost. */
void card_abandon_file(void);
