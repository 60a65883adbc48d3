/* The tasks of importing and previewing: from their parameters to the reader that suits the file. */
#include <assert.h>
#include <string.h>

#include "base/json.h"
#include "base/memory.h"
#include "base/text.h"
#include "base/utf8.h"
#include "columns/channel_name.h"
#include "files/import.h"
#include "files/params.h"
#include "files/preview.h"
#include "model/subject.h"

/* In bytes. */
enum { LONGEST_NAME = 255, LONGEST_NOTE = 4000 };

/* Far beyond any file, and exact in a double. */
static const double LARGEST_SIZE = 1e15;

/* Of a device or a stream. */
static const char *take_name(struct task *task, const char *param, const char *fallback)
{
    const char *name = param_text(task, param, STREAM_NAME_SIZE - 1, fallback);
    if (name && !channel_name_is_plain(name))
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

static const char *take_subject(struct task *task)
{
    struct problem problem;
    const char *code = json_text(task->params, "subject");
    if (!subject_check_code(code, &problem))
        task_fail_with(task, &problem);
    if (utf8_count(code) > SUBJECT_MAX_CODE)
        task_fail(task, "invalid_params", "`subject` is longer than %d characters", SUBJECT_MAX_CODE);
    return take_words(task, "subject", SUBJECT_MAX_CODE_BYTES);
}

static void take_option(struct import *import, const char *flag, bool is_switch)
{
    /* A query writes `time_column` where the command line has --time-column. */
    char param[STREAM_NAME_SIZE];
    snprintf(param, sizeof param, "%s", flag);
    for (char *c = param; *c; c++) {
        if (*c == '-')
            *c = '_';
    }

    const char *value;
    if (is_switch)
        value = param_flag(import->task, param) ? "" : NULL;
    else
        value = param_text(import->task, param, LONGEST_NOTE, NULL);
    if (!value)
        return;

    const char *complaint = recording_option_set(&import->options, flag, value);
    if (complaint)
        task_fail(import->task, "invalid_params", "%s", complaint);
}

static int take_params(struct import *import)
{
    struct task *task = import->task;
    import->file_name = take_words(task, "name", LONGEST_NAME);
    import->subject = take_subject(task);
    import->note = take_words(task, "note", LONGEST_NOTE);
    import->device = take_name(task, "device", "file");
    import->start_us = param_time(task, "start");
    import->modified_us = param_time(task, "modified");

    recording_options_init(&import->options);
    import->options.stream = take_name(task, "stream", NULL);
    static const struct table_flag flags[] = {{"kind", "KIND"}, RECORDING_FLAGS};
    for (size_t i = 0; i < COUNT_OF(flags); i++)
        take_option(import, flags[i].name, !flags[i].placeholder);
    return params_check(task);
}

static int read_file(struct import *import)
{
    return import_is_card() ? import_card(import) : import_recording(import);
}

int task_import(struct task *task)
{
    struct import import = {.task = task};
    int status = take_params(&import);
    if (status < 0)
        return status;

    status = read_file(&import);
    if (status < 0)
        return status;
    return import_publish(&import);
}

/* A file that an import would refuse has a preview all the same, with the refusal in it. */
int task_preview(struct task *task)
{
    struct import import = {.task = task};
    double whole_bytes = param_number(task, "size", 0, LARGEST_SIZE, 0);
    int status = take_params(&import);
    if (status < 0)
        return status;

    import.preview = preview_new(whole_bytes);
    status = preview_trim_head(import.preview);
    if (status == 0) {
        if (read_file(&import) == 0 && import.kind == KIND_NIRS)
            import_note_probe(&import);
        status = preview_write(import.preview, &import);
    }
    preview_free(import.preview);
    return status;
}
