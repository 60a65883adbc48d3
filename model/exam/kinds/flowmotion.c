/* Flowmotion, with the laser Doppler board. */
#include "core/measures/flowmotion.h"

#include "base/memory.h"
#include "model/exam/kinds/flow.h"
#include "protocol/time_units.h"

/* The inputs. */
enum { FLOW, LIGHT };

/* The parameters. */
enum { DURATION_S };
static const struct field params[] = {
    [DURATION_S] = {.name = "duration_s",
                    .label = "Duration",
                    .type = FIELD_NUMBER,
                    .unit = "s",
                    .min = 15,
                    .max = 8 * S_PER_HOUR,
                    .fallback = "900"},
    {0},
};

static const struct exam_step steps[] = {
    {
        .name = "prepare",
        .title = "Prepare",
        .instruction =
            "Let the subject settle in a warm, quiet room. Support the limb, and fasten the probe to "
            "the skin. Nobody may look into the probe.",
        .next_label = flow_start_label,
    },
    {
        .name = "rest",
        .title = "Rest",
        .instruction = "Keep still, breathe normally, and do not speak.",
        .duration_s = EXAM_PARAM(params[DURATION_S]),
        .is_rest = true,
        .controls = flow_start_controls,
    },
    {0},
};

static void measure(const struct exam_data *data, struct outcome *outcome)
{
    struct flowmotion_input input = {.flow = data->inputs[FLOW], .light = data->inputs[LIGHT]};

    /* The one more keeps calloc() from returning NULL. */
    input.scratch = allocated(calloc(input.flow.count + 1, sizeof *input.scratch));
    measure_flowmotion(&input, outcome);
    free(input.scratch);
}

const struct exam_kind flowmotion_exam = {
    .name = "flowmotion",
    .title = "Flowmotion",
    .summary = "The rhythms of resting skin blood flow in five bands. The slowest needs 10 minutes.",
    .drivers = CHOICES("ldf"),
    .site = "forearm",
    .params = params,
    .inputs =
        {
            [FLOW] = FLOW_INPUT,
            [LIGHT] = FLOW_LIGHT_INPUT,
        },
    .period_s = 0.04,
    .steps = steps,
    .measure = measure,
    .method_version = FLOWMOTION_METHOD_VERSION,
};
