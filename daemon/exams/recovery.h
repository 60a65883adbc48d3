/* At start-up: goes on with the examinations that the last run left running, or ends them. */
#pragma once

#include "daemon/exams/internal.h"

/* The recorder has already resumed its sessions. */
void exams_recover(struct exams *exams);
