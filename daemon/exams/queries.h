/* The methods that only read: exam.get, exam.list and exam.trend. Their context is the `struct exams`. */
#pragma once

#include "api/rpc/rpc.h"

rpc_handler exams_get, exams_list, exams_trend;
