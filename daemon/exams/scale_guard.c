#include "daemon/exams/scale_guard.h"

#include <string.h>

#include "base/json.h"
#include "daemon/devices/device.h"
#include "daemon/exams/catalogue.h"
#include "daemon/exams/run.h"
#include "model/scale.h"

/* The device may be another one of the session, where the user chose one of its channels. */
static bool rescales_input(const struct run *run, const struct exam_input *input, const struct device *device,
                           const char *key)
{
    const char *driver = device->driver->name;
    struct source source = exam_find_source(&run->exam, input, device);
    if (!source_is_found(&source))
        return false;
    if (scale_key_affects(driver, key, source.stream, source.channel.name))
        return true;

    /* A first calibration brings a better channel, such as perfusion_pu, which the input would take. */
    bool is_calibration = field_find(device->driver->calibration, key) != NULL;
    for (size_t rank = 0; is_calibration && rank < source.rank; rank++) {
        if (scale_key_affects(driver, key, source.stream, input->channels[rank]))
            return true;
    }
    return false;
}

/* The next limb's sensor may need another gain. Only the cuff must then stay as it is. */
static bool is_guarded(const struct run *run, const struct exam_input *input)
{
    bool waits_for_user = run->stage == RUN_STEPPING && run_present_step(run)->step.next_label;
    bool is_between_parts = waits_for_user && run->exam.course.part_count > 0;
    return !is_between_parts || input == exam_cuff_input(run->exam.kind);
}

static bool check_key(const struct run *run, const struct device *device, const char *key,
                      struct problem *problem)
{
    for (size_t i = 0; i < exam_input_count(run->exam.kind); i++) {
        const struct exam_input *input = &run->exam.kind->inputs[i];
        if (is_guarded(run, input) && rescales_input(run, input, device, key))
            return problem_set(
                problem, "exam_running",
                "%.48s would change the scale of \"%s\" during examination %lld; finish or abort that first",
                key, input->label, (long long)run->exam.id);
    }
    return true;
}

/* An unknown key is left for the device to refuse, with the list of those that it has. */
static bool would_change(const struct device *device, const cJSON *value)
{
    const char *key = value->string;
    if (field_find(device->controls, key))
        return !device_has_control_value(device, value);

    bool is_curve = device->driver->spo2_curve && strcmp(key, "spo2_curve") == 0;
    if (!is_curve && !field_find(device->driver->calibration, key))
        return false;

    const cJSON *present = json_member(device->calibration, key);
    return present ? !cJSON_Compare(value, present, true) : !cJSON_IsNull(value);
}

bool scale_guard_check(void *context, const struct device *device, const cJSON *values,
                       struct problem *problem)
{
    struct exams *exams = context;
    exams_check_runs(exams);

    const struct run *run;
    LIST_FOREACH (run, &exams->runs, entry) {
        const cJSON *value;
        cJSON_ArrayForEach (value, values) {
            bool needs_check = run_is_in_steps(run) && would_change(device, value);
            if (needs_check && !check_key(run, device, value->string, problem))
                return false;
        }
    }
    return true;
}
