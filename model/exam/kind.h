/* What an examination is: a const entry with its parameters, its inputs, its steps, and the call of its
 * measure in core/measures/. Each lives in one file of kinds/. */
#pragma once

#include "core/measures/measures.h"
#include "core/measures/thinning.h"
#include "model/exam/cuff_markers.h"
#include "model/exam/plan.h"

/* Both are choices, above the largest bench that we know of: a probe on each limb and each hemisphere. */
enum { EXAM_MAX_DEVICES = 8, EXAM_MAX_INPUTS = 16 };

/* A signal that an examination reads. */
struct exam_input {
    const char *name, *label;
    /* Where to look, best first: "channel" or "stream/channel". A leading minus turns it upside down. */
    const char *const *channels;
    /* Which of the examination's devices has it, from 0. Without that device it is empty, and not needed. */
    size_t device;
    const char *side; /* optional: "left" or "right", in an examination of both sides */
    bool is_needed;
    /* Optional: the first and the last point of a span. With both given, a stored session need not have it.
     */
    const char *const *unless_points;
    const char *unless_input; /* optional: a stored session may have the input of this name in its place */
    bool is_drawn;
    const char *drawn_without; /* optional: it is drawn where the input of this name has no channel */
    /* Its channel's name starts with the socket that the steps' controls act on: "ch2" of "ch2_gauge_v". A
     * guided examination needs it, and one from a stored session does not. */
    bool is_sensor;
};

struct exam_span {
    const char *name;
    double from, to;
};

/* What a measure gets. Times are seconds from the examination's start. */
struct exam_data {
    const struct exam_params *params;
    struct tracing inputs[EXAM_MAX_INPUTS];
    struct exam_span *steps; /* none where a stored session is analysed */
    size_t step_count;
    struct exam_span parts[EXAM_MAX_PARTS];
    size_t part_count;
    struct cuff_markers cuff_markers; /* for a kind that reads them */
    bool is_of_both_sides;
};

/* NULL if it has no such limb or task. */
const struct exam_span *exam_data_find_part(const struct exam_data *data, const char *name);

struct exam_kind {
    const char *name, *title, *summary;
    const char *site; /* the usual one */

    const char *const *drivers; /* NULL where any device with the needed inputs will do */
    /* How many devices may join the first. Each gets the steps' controls too, but only the first has its
     * settings restored, so those of such a kind are all actions. */
    size_t max_further_devices;
    bool needs_saturation;
    struct exam_input inputs[EXAM_MAX_INPUTS];
    double period_s; /* faster samples are thinned to this */
    enum thinning_method thinning;
    /* How far its measure reads before the first phase that it reports, as for a baseline. One that reads
     * each part from its start, and nothing before, has none. */
    double lead_s;
    bool reads_cuff_markers;

    const struct field *params; /* at most EXAM_MAX_PARAMS */
    /* Optional: the names of the numbers among them that tell of the subject, not of the course. A user may
     * correct those afterwards. */
    const char *const *correctable_params;
    /* Optional: others that are no part of its protocol, so that two examinations which differ in them
     * compare. */
    const char *const *incidental_params;
    /* Optional: what the parameters' own ranges cannot tell. */
    bool (*check_params)(const struct exam_params *params, struct problem *problem);

    const struct exam_step *steps;
    /* Optional, in place of `steps`. False, with a problem, if the parameters leave nothing to do. */
    bool (*plan)(struct plan *plan, const struct exam_params *params, struct problem *problem);
    bool outlasts_gaps; /* a lost board does not end it, and the session's end completes it */
    /* Set where the examination has parts: refuses a name that it cannot use. */
    bool (*check_part)(const char *name, struct problem *problem);

    void (*measure)(const struct exam_data *data, struct outcome *outcome);
    int method_version; /* of the measure */
};

extern const struct exam_kind hyperaemia_exam, systolic_exam, index_exam, venous_exam, valsalva_exam,
    tissue_exam, cerebral_exam, nirs_occlusion_exam, flowmotion_exam, overnight_exam;

/* Ends with NULL. */
extern const struct exam_kind *const exam_kinds[];
const struct exam_kind *exam_kind_find(const char *name);

size_t exam_input_count(const struct exam_kind *kind);
const struct exam_input *exam_input_find(const struct exam_kind *kind, const char *name);
/* The cuff's pressure, which is the input named "cuff", or in a lab's protocol "cuff_mmhg"; NULL for a kind
 * without one. */
const struct exam_input *exam_cuff_input(const struct exam_kind *kind);

/* Whether a parameter tells of the subject, as a limb's size does, and so never carries over to another. */
bool exam_param_is_of_subject(const struct exam_kind *kind, const struct field *param);

/* Checks the parameters that a user gave, an object or NULL, and puts them over the defaults in `params`. */
bool exam_kind_take_params(const struct exam_kind *kind, const cJSON *given, struct exam_params *params,
                           struct problem *problem);
/* The same for an examination that has ended, where null takes a value away. */
bool exam_kind_correct_params(const struct exam_kind *kind, const cJSON *given, struct exam_params *params,
                              struct problem *problem);
bool exam_kind_make_plan(const struct exam_kind *kind, const struct exam_params *params, struct plan *plan,
                         struct problem *problem);
