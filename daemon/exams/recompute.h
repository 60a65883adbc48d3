/* Results from what is stored: a new examination over a session, or a new version with moved points. */
#pragma once

#include "api/rpc/rpc.h"
#include "daemon/exams/internal.h"

/* exam.start with a session. Takes the examination's course, and ends the call. */
void exams_apply_to_session(struct exams *exams, struct exam *exam, struct rpc_call *call);
/* exam.adjust, and exam.recompute, which moves no point. Its context is the `struct exams`. */
rpc_handler exams_adjust;
