/* The import task: its parameters, and the session from its creation to its publication. */
#include "files/import.h"

#include <math.h>
#include <string.h>
#include <time.h>

#include "base/number.h"
#include "base/text.h"
#include "core/signal/haemoglobin.h"
#include "core/signal/spo2_curve.h"
#include "storage/sessions.h"
#include "storage/streams.h"
#include "storage/timeline.h"

enum { MAX_MARKERS = 10000, MAX_GAPS = 10000, LONGEST_NAME = 255, LONGEST_CODE = 64, LONGEST_NOTE = 4000 };

static const char *take_name(struct task *task, const char *param, const char *fallback)
{
    const char *name = task_text(task, param, STREAM_NAME_SIZE - 1, fallback);
    if (name && name[strspn(name, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-")])
        task_fail(task, "invalid_params", "`%s` may hold only letters, digits, - and _", param);
    return name;
}

/* As clean UTF-8, which the task keeps. */
static const char *take_words(struct task *task, const char *param, size_t longest)
{
    const char *text = task_text(task, param, longest, "");
    char clean[LONGEST_NOTE + 1];
    text_clean(clean, sizeof clean, text, strlen(text));
    cJSON *kept = cJSON_CreateString(clean);
    cJSON_AddItemToArray(task->taken, kept);
    return clean[0] ? cJSON_GetStringValue(kept) : NULL;
}

static void take_kind(struct import *import)
{
    static const char *const names[] = {"", "ppg", "red-ir", "nirs", "perfusion", "spo2", "plain"};
    const char *name = task_text(import->task, "kind", STREAM_NAME_SIZE, "");
    while (import->kind < IMPORT_PLAIN && strcmp(names[import->kind], name) != 0)
        import->kind++;
    if (strcmp(names[import->kind], name) != 0)
        task_fail(import->task, "invalid_params",
                  "`kind` must be ppg, red-ir, nirs, perfusion, spo2 or plain");
    bool is_wave = import->kind == IMPORT_PPG || import->kind == IMPORT_RED_IR;
    import->table_options.pace = is_wave                       ? TABLE_PACE_WAVE
                                 : import->kind == IMPORT_SPO2 ? TABLE_PACE_TREND
                                                               : TABLE_PACE_UNKNOWN;
}

static void take_probe(struct import *import)
{
    struct task *task = import->task;
    struct probe *probe = &import->probe;
    *probe = probe_default;
    const char *text = task_text(task, "wavelengths", NUMBER_SIZE, NULL);
    if ((import->has_wavelengths = text != NULL)) {
        double first = 0, second = 0;
        const char *comma = number_scan(text, strchr(text, '\0'), '.', &first);
        if (!comma || *comma != ',' || !number_parse(comma + 1, &second))
            task_fail(task, "invalid_params",
                      "`wavelengths` must be two numbers of nanometres, like 770,850");
        probe->wavelengths_nm[0] = (float)first;
        probe->wavelengths_nm[1] = (float)second;
    }
    double distance_cm = task_number(task, "distance_cm", 0.1, 15, NAN);
    if ((import->has_distance = !isnan(distance_cm)))
        probe->distance_cm = (float)distance_cm;
    probe->dpf = (float)task_number(task, "dpf", 0.1, 20, probe->dpf);
    if (probe_check(probe))
        task_fail(task, "invalid_params", "%s", probe_check(probe));
}

static void take_curve(struct import *import)
{
    const char *name = task_text(import->task, "curve", STREAM_NAME_SIZE, NULL);
    if (!name)
        return;
    import->curve_name = name;
    import->curve = strcmp(name, "generic") == 0    ? &spo2_curve_generic
                    : strcmp(name, "ldf") == 0      ? &spo2_curve_ldf
                    : strcmp(name, "valsalva") == 0 ? &spo2_curve_valsalva
                                                    : NULL;
    if (!import->curve)
        task_fail(import->task, "invalid_params", "`curve` must be generic, ldf or valsalva");
}

/* A query writes `time_column` where the command line has --time-column. */
static void take_table_options(struct import *import)
{
    static const struct table_flag flags[] = {TABLE_FLAGS};
    for (size_t i = 0; i < sizeof flags / sizeof *flags; i++) {
        char param[STREAM_NAME_SIZE];
        snprintf(param, sizeof param, "%s", flags[i].name);
        for (char *dash = param; (dash = strchr(dash, '-'));)
            *dash = '_';
        const char *value = task_text(import->task, param, LONGEST_NAME, NULL);
        const char *complaint = value ? table_option_set(&import->table_options, flags[i].name, value) : NULL;
        if (complaint)
            task_fail(import->task, "invalid_params", "%s", complaint);
    }
}

static int take_params(struct import *import)
{
    struct task *task = import->task;
    import->file_name = take_words(task, "name", LONGEST_NAME);
    import->subject = take_words(task, "subject", LONGEST_CODE);
    import->note = take_words(task, "note", LONGEST_NOTE);
    import->device = take_name(task, "device", "file");
    import->stream = take_name(task, "stream", NULL);
    import->column = task_text(task, "column", LONGEST_NAME, NULL);
    import->only = task_text(task, "only", LONGEST_NOTE, NULL);
    import->invert = task_flag(task, "invert");
    import->start_us = task_time(task, "start");
    import->modified_us = task_time(task, "modified");
    take_kind(import);
    take_probe(import);
    take_curve(import);
    take_table_options(import);
    return task_check_params(task);
}

int64_t import_latest_end_us(const struct import *import)
{
    int64_t now_us = time(NULL) * INT64_C(1000000);
    return import->modified_us > 0 && import->modified_us < now_us ? import->modified_us : now_us;
}

static int store_device(struct import *import, const char *driver)
{
    const struct probe *probe = &import->probe;
    char settings[256] = "{}";
    if (import->kind == IMPORT_NIRS)
        snprintf(
            settings, sizeof settings,
            "{\"wavelength_1_nm\":%g,\"wavelength_2_nm\":%g,\"distance_cm\":%g,\"dpf\":%g,\"zero_s\":%d}",
            probe->wavelengths_nm[0], probe->wavelengths_nm[1], probe->distance_cm, probe->dpf,
            HAEMOGLOBIN_ZERO_S);
    if (import->kind == IMPORT_RED_IR)
        snprintf(settings, sizeof settings, "{\"curve\":\"%s\"}",
                 import->curve ? import->curve_name : "generic");
    return session_put_device(&import->task->db, import->session_id,
                              &(struct session_device){
                                  .name = import->device,
                                  .driver = driver,
                                  .settings = settings,
                              });
}

int import_begin(struct import *import, double duration_s, const char *driver)
{
    struct task *task = import->task;
    if (import->start_us == TIME_NONE) {
        import->start_us = (import_latest_end_us(import) / 1000000 - (int64_t)ceil(duration_s)) * 1000000;
        task_note(task, "the file tells no date, so the session ends when the file was last changed; --start "
                        "sets its true start");
    }
    if (import->start_us < 0 || (double)import->start_us / 1e6 + duration_s > 1e10)
        return task_fail(
            task, "bad_file",
            "the session would lie before 1970 or after 2286; check --time-unit, or give --start");
    struct session session = {.state = SESSION_IMPORTING,
                              .subject = import->subject,
                              .note = import->note,
                              .source = import->file_name ? import->file_name : "upload",
                              .start_us = import->start_us};
    /* Nothing here needs to outlast a power cut until the session is published. */
    int status = db_script(&task->db, "PRAGMA synchronous = NORMAL");
    if (status < 0 || (status = session_create(&task->db, &session)) < 0)
        return task_check_storage(task, status);
    import->session_id = session.id;
    import->end_us = import->start_us + llround(duration_s * 1e6);
    cJSON *line = cJSON_CreateObject();
    cJSON_AddNumberToObject(line, "session", (double)session.id);
    task_tell(line);
    return task_check_storage(task, store_device(import, driver));
}

int import_add_marker(struct import *import, int64_t t_us, const char *text)
{
    struct task *task = import->task;
    if (import->marker_count++ == MAX_MARKERS)
        return task_fail(task, "too_large",
                         "the file has more than %d markers; leave their column out with --only",
                         MAX_MARKERS);
    return task_check_storage(
        task, marker_add(&task->db, import->session_id, &(struct marker){.t_us = t_us, .text = text}));
}

int import_add_gap(struct import *import, int64_t from_us, int64_t to_us)
{
    struct task *task = import->task;
    if (from_us >= to_us || import->gap_count > MAX_GAPS)
        return 0;
    if (import->gap_count++ == MAX_GAPS) {
        task_note(task, "only the first %d gaps are listed; the samples keep their times all the same",
                  MAX_GAPS);
        return 0;
    }
    return task_check_storage(task, gap_add(&task->db, import->session_id,
                                            &(struct stored_gap){
                                                .device = import->device,
                                                .from_us = from_us,
                                                .to_us = to_us,
                                                .cause = IMPORT_GAP_CAUSE,
                                            }));
}

static int describe_stream(void *streams, const struct stored_stream *stored)
{
    cJSON *stream = cJSON_CreateObject();
    cJSON_AddItemToArray(streams, stream);
    cJSON_AddStringToObject(stream, "device", stored->device);
    cJSON_AddStringToObject(stream, "name", stored->desc.name);
    cJSON_AddNumberToObject(stream, "samples", (double)stored->samples);
    cJSON *channels = cJSON_AddArrayToObject(stream, "channels");
    for (size_t i = 0; i < stored->desc.channel_count; i++)
        cJSON_AddItemToArray(channels, cJSON_CreateString(stored->desc.channels[i].name));
    return 0;
}

/* The session remembers who brought it in, and what had to be assumed. */
static int store_events(struct import *import)
{
    struct task *task = import->task;
    struct event event = {
        .t_us = import->start_us,
        .kind = "import",
        .device = import->device,
        .actor = task->actor,
        .text = import->file_name,
    };
    int status = event_add(&task->db, import->session_id, &event);
    event.kind = "import_note";
    for (const cJSON *note = task->notes->child; note && status == 0; note = note->next) {
        event.text = cJSON_GetStringValue(note);
        status = event_add(&task->db, import->session_id, &event);
    }
    return status;
}

static int publish(struct import *import)
{
    struct task *task = import->task;
    cJSON_AddNumberToObject(task->result, "id", (double)import->session_id);
    int status = stream_list(&task->db, import->session_id, describe_stream,
                             cJSON_AddArrayToObject(task->result, "streams"));
    if (status == 0)
        status = store_events(import);
    if (status == 0)
        status = db_script(&task->db, "PRAGMA synchronous = FULL");
    if (status == 0)
        status = session_end(&task->db, import->session_id, SESSION_COMPLETE, import->end_us);
    return task_check_storage(task, status);
}

int task_import(struct task *task)
{
    struct import import = {.task = task};
    int status = take_params(&import);
    if (status == 0)
        status = import_is_card() ? import_card(&import) : import_table(&import);
    return status < 0 ? status : publish(&import);
}
