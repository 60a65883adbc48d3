#include "daemon/recording/backups.h"

#include <stdio.h>
#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/json.h"
#include "base/memory.h"
#include "base/text.h"
#include "daemon/recording/internal.h"
#include "daemon/support/log.h"
#include "daemon/support/notifier.h"
#include "storage/backup.h"
#include "storage/saved.h"
#include "storage/sessions.h"

#define SAVED_BACKUP "backup"
#define UNIT_FAILURE_FILE "backup-failure"

/* A choice: an idle daemon wakes this seldom, and a warning is at most this late. */
enum { LOOK_EVERY_MS = S_PER_HOUR * MS_PER_S };

const struct backup_failure *backups_failure(const struct backups *backups)
{
    const struct backup_failure *latest = &backups->own_failure;
    if (backups->unit_failure.t_us > latest->t_us)
        latest = &backups->unit_failure;
    return latest->t_us != TIME_NONE ? latest : NULL;
}

/* Without any backup the time counts from the first recording, so that a new installation is left in peace.
 */
int64_t backups_overdue_us(const struct recorder *recorder)
{
    const struct settings *settings = &recorder->daemon->settings;
    const struct backups *backups = &recorder->backups;
    if (settings->demo || settings->backup_warning_hours == 0)
        return TIME_NONE;

    int64_t limit_us = us_from_seconds(settings->backup_warning_hours * S_PER_HOUR);
    if (backups->newest_us != TIME_NONE)
        return backups->newest_us + limit_us;
    if (backups->first_session_us != TIME_NONE)
        return MAX(backups->first_session_us, backups->watched_us) + limit_us;
    return TIME_NONE;
}

void backups_unit_failure_path(const struct recorder *recorder, char *path, size_t size)
{
    snprintf(path, size, "%s/" UNIT_FAILURE_FILE, recorder->daemon->settings.state_dir);
}

/* What is saved in the database. */

struct saving {
    struct database_job job;
    const char *name;
    char *json;
};

static int write_saving(struct database_job *job, struct db *db)
{
    const struct saving *saving = (struct saving *)job;
    return saved_put(db, SAVED_BACKUP, saving->name, saving->json);
}

static void free_saving(struct database_job *job, int status)
{
    free(((struct saving *)job)->json);
    database_job_free(job, status);
}

/* With a time of TIME_NONE, removes the entry. */
static void save(struct recorder *recorder, const char *name, int64_t t_us, const char *cause)
{
    struct saving *saving = NEW(struct saving);
    saving->name = name;
    if (t_us != TIME_NONE) {
        cJSON *json = cJSON_CreateObject();
        json_add_time(json, "t", t_us);
        json_add_text(json, "cause", cause);
        saving->json = allocated(cJSON_PrintUnformatted(json));
        cJSON_Delete(json);
    }
    database_record(recorder->daemon->database, &saving->job, write_saving, free_saving);
}

static int load_saved(void *context, const char *name, const char *text)
{
    struct backups *backups = context;
    cJSON *json = cJSON_Parse(text);
    int64_t t_us = us_from_seconds(json_number(json, "t"));
    if (strcmp(name, "watched") == 0) {
        backups->watched_us = t_us;
    } else if (strcmp(name, "failure") == 0) {
        backups->own_failure.t_us = t_us;
        snprintf(backups->own_failure.cause, sizeof backups->own_failure.cause, "%s",
                 json_text(json, "cause"));
    }
    cJSON_Delete(json);
    return 0;
}

/* What is looked up off the loop. */

struct look {
    struct database_job job;
    struct recorder *recorder;
    char folder[PATH_MAX], unit_failure_path[SUFFIXED_PATH_SIZE];
    int64_t newest_us, first_session_us;
    struct backup_failure unit_failure;
};

/* On a full disk the unit can leave the file, but nothing in it. */
static void read_unit_failure(const char *path, struct backup_failure *failure)
{
    failure->t_us = TIME_NONE;
    FILE *file = fopen(path, "re");
    if (!file)
        return;

    char line[sizeof failure->cause];
    struct stat info;
    if (!fgets(line, sizeof line, file))
        snprintf(line, sizeof line, "the system's log has the cause");
    text_clean(failure->cause, sizeof failure->cause, line, strcspn(line, "\n"));
    if (fstat(fileno(file), &info) == 0)
        failure->t_us = file_modified_us(&info);
    fclose(file);
}

static int look_up(struct database_job *job, struct db *db)
{
    struct look *look = (struct look *)job;
    look->newest_us = backup_newest_us(look->folder);
    read_unit_failure(look->unit_failure_path, &look->unit_failure);
    return session_first_start(db, &look->first_session_us);
}

static void on_timer(uv_timer_t *timer)
{
    backups_look(timer->data);
}

static void set_timer(struct recorder *recorder)
{
    int64_t wait_ms = LOOK_EVERY_MS;
    int64_t overdue_us = backups_overdue_us(recorder);
    int64_t now_us = clock_read_us(CLOCK_REALTIME);
    if (overdue_us > now_us)
        wait_ms = MIN(wait_ms, (overdue_us - now_us) / US_PER_MS + 1);
    uv_timer_start(&recorder->backups.timer, on_timer, (uint64_t)wait_ms, 0);
}

static void take_findings(struct backups *backups, const struct look *look)
{
    backups->newest_us = look->newest_us;
    backups->first_session_us = look->first_session_us;
    backups->unit_failure = look->unit_failure;
}

static void on_looked_up(struct database_job *job, int status)
{
    struct look *look = (struct look *)job;
    struct recorder *recorder = look->recorder;
    struct backups *backups = &recorder->backups;
    backups->is_looking = false;

    if (backups->must_look_again) {
        backups_look(recorder);
    } else if (!recorder->stopping) {
        if (status == 0)
            take_findings(backups, look);
        health_update(recorder);
        set_timer(recorder);
    }
    recorder_release(recorder);
    free(look);
}

static struct look *new_look(struct recorder *recorder)
{
    struct look *look = NEW(struct look);
    look->recorder = recorder;
    snprintf(look->folder, sizeof look->folder, "%s", recorder->daemon->settings.backup_dir);
    backups_unit_failure_path(recorder, look->unit_failure_path, sizeof look->unit_failure_path);
    return look;
}

void backups_look(struct recorder *recorder)
{
    struct backups *backups = &recorder->backups;
    backups->must_look_again = backups->is_looking;
    if (backups->is_looking || recorder->stopping)
        return;

    backups->is_looking = true;
    recorder_hold(recorder);
    database_read(recorder->daemon->database, &new_look(recorder)->job, look_up, on_looked_up);
}

void backups_note_attempt(struct recorder *recorder, const char *cause)
{
    struct backups *backups = &recorder->backups;
    int64_t now_us = clock_read_us(CLOCK_REALTIME);
    if (cause) {
        backups->own_failure.t_us = now_us;
        text_clean(backups->own_failure.cause, sizeof backups->own_failure.cause, cause, strlen(cause));
    } else {
        backups->newest_us = now_us;
        backups->own_failure.t_us = TIME_NONE;
        backups->unit_failure.t_us = TIME_NONE;
    }
    save(recorder, "failure", backups->own_failure.t_us, backups->own_failure.cause);
    health_update(recorder);
    backups_look(recorder);
}

static void on_unit_failure_changed(void *recorder)
{
    backups_look(recorder);
}

void backups_start(struct recorder *recorder)
{
    struct daemon *daemon = recorder->daemon;
    struct backups *backups = &recorder->backups;
    *backups = (struct backups){
        .newest_us = TIME_NONE,
        .first_session_us = TIME_NONE,
        .watched_us = TIME_NONE,
        .own_failure.t_us = TIME_NONE,
        .unit_failure.t_us = TIME_NONE,
    };

    struct db *db = database_startup(daemon->database);
    if (saved_list(db, SAVED_BACKUP, load_saved, backups) < 0)
        log_warning("cannot read how the last backup went: %s", db_error(db));
    if (backups->watched_us == TIME_NONE) {
        backups->watched_us = clock_read_us(CLOCK_REALTIME);
        save(recorder, "watched", backups->watched_us, NULL);
    }

    notifier_watch_file(database_notifier(daemon->database), daemon->settings.state_dir, UNIT_FAILURE_FILE,
                        on_unit_failure_changed, recorder);
    uv_timer_init(daemon->loop, &backups->timer);
    backups->timer.data = recorder;
    recorder_hold(recorder);
    backups_look(recorder);
}

static void on_closed(uv_handle_t *timer)
{
    recorder_release(timer->data);
}

void backups_stop(struct recorder *recorder)
{
    notifier_unwatch_file(database_notifier(recorder->daemon->database));
    uv_close((uv_handle_t *)&recorder->backups.timer, on_closed);
}
