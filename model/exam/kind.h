/* What an examination is: a const entry with its parameters, its inputs, a table of steps, and the call of
 * its measure in core/measures/. Each lives in one file of kinds/.
 *
 * In a step's texts, {name} stands for that parameter, {part} for the part's label, {target} for the
 * middle of the gauge's band, and {socket} for the socket of the sensor in use ("ch2"). */
#pragma once

#include "core/measures/measures.h"
#include "model/field.h"

enum { EXAM_MAX_INPUTS = 5, EXAM_MAX_STEPS = 80, EXAM_MAX_PARTS = 16 };

/* A signal that an examination reads. */
struct exam_input {
    const char *name, *label;
    /* Where to look, best first: "channel" or "stream/channel". A leading minus turns it upside down. */
    const char *const *channels;
    enum { INPUT_NEEDED = 1, INPUT_DRAWN = 2, INPUT_SENSOR = 4 /* names the {socket} */ } flags;
};

/* The last seconds of an input, while the examination runs. NaN where it has no values. */
struct live_reading {
    double level;
    double mean;    /* steadier, and slower */
    double slope;   /* per second */
    double swing;   /* from the lowest value to the highest */
    double highest; /* level since the step began */
    double rest_level, rest_swing;
};

/* A number to watch during a step. Its band's edges may be NULL; they and `most` may name parameters. */
struct exam_gauge {
    const char *label, *unit;
    double (*read)(const struct live_reading *inputs);
    const char *low, *high, *most;
};

/* A step ends when its time is over or its condition has held, and at any time by `exam.next`. */
struct exam_step {
    const char *name, *title, *instruction;
    const char *next_label; /* set where the step waits for the user: the text of the button */
    const char *seconds;    /* with a condition, the longest wait */
    bool (*until)(const struct live_reading *inputs, const cJSON *params);
    double hold_s;
    bool is_rest;             /* what the inputs read at its end becomes their resting state */
    const char *control;      /* JSON for the board, confirmed before the step's time begins */
    const char *control_hint; /* if set, a board that refuses only earns this warning */
    const char *body;         /* what the demo's simulated body does */
    const struct exam_gauge *gauge;
};

struct planned_step {
    const struct exam_step *step;
    char part[OUTCOME_PART_SIZE]; /* "left_ankle"; or empty */
};

struct plan {
    struct planned_step steps[EXAM_MAX_STEPS];
    size_t count;
};

struct exam_span {
    const char *name;
    double from, to;
};

/* What a measure gets. Times are seconds from the examination's start. */
struct exam_data {
    const cJSON *params;
    struct tracing inputs[EXAM_MAX_INPUTS];
    struct exam_span steps[EXAM_MAX_STEPS], parts[EXAM_MAX_PARTS];
    size_t step_count, part_count;
};

struct exam_kind {
    const char *name, *title, *summary;
    const char *const *drivers; /* NULL where any device with the needed inputs will do */
    bool needs_saturation;
    const char *site; /* the usual one */
    const struct field *params;
    const char *demo_params; /* JSON: the shortened defaults of the demo */
    const char *demo_rest;   /* returns the demo's body to rest */
    struct exam_input inputs[EXAM_MAX_INPUTS];
    double period_s;    /* faster samples are averaged down to this */
    bool outlasts_gaps; /* a lost board does not end it, and the session's end completes it */
    const struct exam_step *steps;
    /* Optional, in place of `steps`. False, with a problem, if the parameters leave nothing to do. */
    bool (*plan)(struct plan *plan, const cJSON *params, bool demo, struct problem *problem);
    bool (*check_params)(const cJSON *params, struct problem *problem);
    /* Set where the examination has parts: refuses a name that it cannot use. */
    bool (*check_part)(const char *name, struct problem *problem);
    void (*measure)(const struct exam_data *data, struct outcome *outcome);
};

extern const struct exam_kind hyperaemia_exam, systolic_exam, index_exam, venous_exam, valsalva_exam,
    tissue_exam, overnight_exam;

/* Ends with NULL. */
extern const struct exam_kind *const exam_kinds[];
const struct exam_kind *exam_kind_find(const char *name);
size_t exam_input_count(const struct exam_kind *kind);

/* The given parameters, checked, with the defaults filled in; or NULL. */
cJSON *exam_params_resolve(const struct exam_kind *kind, const cJSON *given, bool demo,
                           struct problem *problem);
double exam_param(const cJSON *params, const char *name); /* a boolean is 0 or 1 */
bool exam_param_is(const cJSON *params, const char *name, const char *choice);

/* Appends a table of steps, which ends with an empty one. */
void plan_add(struct plan *plan, const struct exam_step *steps, const char *part);
bool plan_make(struct plan *plan, const struct exam_kind *kind, const cJSON *params, bool demo,
               struct problem *problem);

/* "left_ankle" as "left ankle". */
void exam_part_label(const char *part, char label[OUTCOME_PART_SIZE]);
/* Replaces each {name} by that member of `words`. */
void exam_expand(const char *text, const cJSON *words, char *expanded, size_t size);
