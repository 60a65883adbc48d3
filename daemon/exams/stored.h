/* The methods that work on what is stored. Each ends its call. */
#pragma once

#include "daemon/exams/run.h"

/* In queries.c. Their context is the `struct exams`. */
rpc_handler exams_get, exams_list, exams_trend;

/* In revise.c. Lays a new examination, which it takes, over the session that the call names. */
void exams_lay_over(struct exams *exams, struct exam *exam, struct rpc_call *call);
rpc_handler exams_adjust;

/* Ends a call whose job failed. -ENOENT becomes `missing`. */
void exams_fail_job(struct rpc_call *call, const struct database_job *job, int status, const char *missing);
