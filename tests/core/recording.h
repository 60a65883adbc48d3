/* Made-up traces for the measures' tests, and assertions on outcomes. */
#pragma once

#include <string.h>

#include "core/measures/measures.h"
#include "tests/support/unit.h"

enum { RECORDING_SIZE = 60000 };

struct recording {
    double t[RECORDING_SIZE], v[RECORDING_SIZE];
    size_t count;
};

static inline void record(struct recording *recording, double t, double value)
{
    assert_true(recording->count < RECORDING_SIZE);
    recording->t[recording->count] = t;
    recording->v[recording->count++] = value;
}

static inline struct tracing recorded(const struct recording *recording)
{
    return tracing_of(recording->t, recording->v, recording->count);
}

/* As a lost board does. */
static inline void drop_samples(struct recording *recording, double from, double to)
{
    size_t count = recording->count;
    recording->count = 0;
    for (size_t i = 0; i < count; i++) {
        if (recording->t[i] < from || recording->t[i] >= to)
            record(recording, recording->t[i], recording->v[i]);
    }
}

/* Each value in the span becomes factor * value + offset. */
static inline void distort(struct recording *recording, double from, double to, double factor, double offset)
{
    for (size_t i = 0; i < recording->count; i++) {
        if (recording->t[i] >= from && recording->t[i] < to)
            recording->v[i] = factor * recording->v[i] + offset;
    }
}

/* From 0 at the foot to 1 at the peak, with a dicrotic wave. */
static inline double beat_height(double phase)
{
    return exp(-pow((phase - 0.22) / 0.1, 2)) + 0.35 * exp(-pow((phase - 0.55) / 0.12, 2));
}

static inline double ramp(double t, double from, double to)
{
    return fmin(1, fmax(0, (t - from) / (to - from)));
}

static inline double value_of(const struct outcome *outcome, const char *name)
{
    const struct result *result = outcome_result(outcome, name);
    assert_non_null(result);
    if (result->fault)
        fail_msg("%s is invalid: %s", name, result->fault->reason);
    return result->value;
}

static inline void assert_invalid(const struct outcome *outcome, const char *reason)
{
    assert_string_equal(outcome->fault ? outcome->fault->reason : "valid", reason);
    assert_true(outcome->result_count > 0);
    for (size_t i = 0; i < outcome->result_count; i++)
        assert_true(isnan(outcome->results[i].value) && outcome->results[i].fault);
}

/* This one result has no value, and the examination is valid. */
static inline void assert_missing(const struct outcome *outcome, const char *name, const char *reason)
{
    const struct result *result = outcome_result(outcome, name);
    assert_null(outcome->fault);
    assert_true(isnan(result->value));
    assert_string_equal(result->fault->reason, reason);
}

static inline void assert_warning(const struct outcome *outcome, const char *reason)
{
    assert_true(outcome->warning_count <= 1);
    assert_string_equal(outcome->warning_count ? outcome->warnings[0]->reason : "none", reason);
}
