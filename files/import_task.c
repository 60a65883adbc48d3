/* The import task: from its parameters to the reader that suits the file. */
#include <assert.h>
#include <math.h>
#include <string.h>

#include "base/choices.h"
#include "base/memory.h"
#include "base/number.h"
#include "base/text.h"
#include "core/signal/spo2_curve.h"
#include "files/import.h"
#include "files/params.h"

#define NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-"

/* In bytes. */
enum { LONGEST_NAME = 255, LONGEST_CODE = 64, LONGEST_NOTE = 4000 };

/* The same limits as in probe_check(). Checked here, a refusal names the parameter. */
static const double SHORTEST_DISTANCE_CM = 0.1;
static const double LONGEST_DISTANCE_CM = 15;
static const double LOWEST_PATHLENGTH_FACTOR = 0.1;
static const double HIGHEST_PATHLENGTH_FACTOR = 20;

/* Of a device or a stream. */
static const char *take_name(struct task *task, const char *param, const char *fallback)
{
    const char *name = param_text(task, param, STREAM_NAME_SIZE - 1, fallback);
    if (name && strspn(name, NAME_CHARACTERS) != strlen(name))
        task_fail(task, "invalid_params", "`%s` may hold only letters, digits, - and _", param);
    return name;
}

/* As clean UTF-8, which the task keeps. NULL if nothing is left of it. */
static const char *take_words(struct task *task, const char *param, size_t longest)
{
    assert(longest <= LONGEST_NOTE);
    const char *text = param_text(task, param, longest, "");
    char clean[LONGEST_NOTE + 1];
    text_clean(clean, sizeof clean, text, strlen(text));
    if (!clean[0])
        return NULL;

    cJSON *kept = cJSON_CreateString(clean);
    cJSON_AddItemToArray(task->taken, kept);
    return cJSON_GetStringValue(kept);
}

static enum table_pace pace_of(enum import_kind kind)
{
    if (kind == IMPORT_PPG || kind == IMPORT_RED_IR)
        return TABLE_PACE_WAVE;
    if (kind == IMPORT_SPO2)
        return TABLE_PACE_TREND;
    return TABLE_PACE_UNKNOWN;
}

static void take_kind(struct import *import)
{
    static const char *const names[] = {"ppg", "red-ir", "nirs", "perfusion", "spo2", "plain", NULL};
    static const enum import_kind kinds[] = {IMPORT_PPG,       IMPORT_RED_IR, IMPORT_NIRS,
                                             IMPORT_PERFUSION, IMPORT_SPO2,   IMPORT_PLAIN};
    int index = param_choice(import->task, "kind", STREAM_NAME_SIZE, names, -1);
    if (index >= 0)
        import->kind = kinds[index];
    import->table_options.pace = pace_of(import->kind);
}

/* Two numbers with a comma between them. */
static bool parse_wavelengths(const char *text, struct probe *probe)
{
    double first, second;
    const char *comma = number_scan(text, strchr(text, '\0'), '.', &first);
    if (!comma || *comma != ',' || !number_parse(comma + 1, &second))
        return false;
    probe->wavelengths_nm[0] = (float)first;
    probe->wavelengths_nm[1] = (float)second;
    return true;
}

static void take_probe(struct import *import)
{
    struct task *task = import->task;
    struct probe *probe = &import->probe;
    *probe = probe_default;

    const char *wavelengths = param_text(task, "wavelengths", NUMBER_SIZE, NULL);
    if (wavelengths) {
        import->has_wavelengths = true;
        if (!parse_wavelengths(wavelengths, probe))
            task_fail(task, "invalid_params",
                      "`wavelengths` must be two numbers of nanometres, like 770,850");
    }

    double distance_cm = param_number(task, "distance_cm", SHORTEST_DISTANCE_CM, LONGEST_DISTANCE_CM, NAN);
    if (!isnan(distance_cm)) {
        import->has_distance = true;
        probe->distance_cm = (float)distance_cm;
    }

    probe->dpf =
        (float)param_number(task, "dpf", LOWEST_PATHLENGTH_FACTOR, HIGHEST_PATHLENGTH_FACTOR, probe->dpf);
    const char *complaint = probe_check(probe);
    if (complaint)
        task_fail(task, "invalid_params", "%s", complaint);
}

static void take_curve(struct import *import)
{
    static const char *const names[] = {"generic", "ldf", "valsalva", NULL};
    static const struct spo2_curve *const curves[] = {&spo2_curve_generic, &spo2_curve_ldf,
                                                      &spo2_curve_valsalva};
    int index = param_choice(import->task, "curve", STREAM_NAME_SIZE, names, -1);
    if (index < 0)
        return;
    import->curve_name = names[index];
    import->curve = curves[index];
}

static void take_table_option(struct import *import, const char *flag)
{
    /* A query writes `time_column` where the command line has --time-column. */
    char param[STREAM_NAME_SIZE];
    snprintf(param, sizeof param, "%s", flag);
    for (char *c = param; *c; c++) {
        if (*c == '-')
            *c = '_';
    }

    const char *value = param_text(import->task, param, LONGEST_NAME, NULL);
    if (!value)
        return;
    const char *complaint = table_option_set(&import->table_options, flag, value);
    if (complaint)
        task_fail(import->task, "invalid_params", "%s", complaint);
}

static int take_params(struct import *import)
{
    struct task *task = import->task;
    import->file_name = take_words(task, "name", LONGEST_NAME);
    import->subject = take_words(task, "subject", LONGEST_CODE);
    import->note = take_words(task, "note", LONGEST_NOTE);
    import->device = take_name(task, "device", "file");
    import->stream = take_name(task, "stream", NULL);
    import->column = param_text(task, "column", LONGEST_NAME, NULL);
    import->only = param_text(task, "only", LONGEST_NOTE, NULL);
    import->invert = param_flag(task, "invert");
    import->start_us = param_time(task, "start");
    import->modified_us = param_time(task, "modified");
    take_kind(import);
    take_probe(import);
    take_curve(import);

    static const struct table_flag flags[] = {TABLE_FLAGS};
    for (size_t i = 0; i < COUNT_OF(flags); i++)
        take_table_option(import, flags[i].name);
    return params_check(task);
}

int task_import(struct task *task)
{
    struct import import = {.task = task};
    int status = take_params(&import);
    if (status < 0)
        return status;

    if (import_is_card())
        status = import_card(&import);
    else
        status = import_table(&import);
    if (status < 0)
        return status;
    return import_publish(&import);
}
