/* Artefacts in an examination. The measure gets their samples as unknown values, and judges such a stretch
 * like any other without values. This adds what a measure cannot know: that an artefact is the cause. */
#pragma once

#include "model/exam/evaluate.h"
#include "model/region/artefacts.h"

extern const struct fault fault_artefact, warning_artefacts_left_out;

struct input_artefacts {
    int64_t start_us; /* from which the measure's times count */
    struct artefacts by_input[EXAM_MAX_INPUTS];
};

/* Runs the kind's measure without the artefacts, and withdraws the results that they leave uncertain. */
void exam_kind_measure(const struct exam_kind *kind, const struct exam_data *data,
                       const struct input_artefacts *artefacts, struct outcome *outcome);

/* Notes which artefacts the examination's devices have. Call it before anything is computed, so that a change
 * in between shows as one. */
int exam_note_artefacts(struct db *db, struct evaluation *evaluation);
/* exam_kind_measure() with the artefacts that the session has for the evaluation's sources. */
int exam_measure_without_artefacts(struct db *db, const struct exam_data *data,
                                   struct evaluation *evaluation);

/* The list `left_out` of a version. */
cJSON *exam_describe_left_out(const struct evaluation *evaluation);
/* Adds a warning to the latest version if the artefacts are no longer those that it left out. */
int exam_warn_if_artefacts_changed(struct db *db, const struct stored_exam *stored, cJSON *version);
bool exam_has_changed_artefacts(const cJSON *version);
