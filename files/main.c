/* perfusion-files: one import or export, apart from the daemon, so that neither the work nor a crash in a
 * format's library can disturb a recording. model/file_task.h says how it is spoken to. */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <unistd.h>

#include "base/json.h"
#include "base/memory.h"
#include "files/size_limit.h"
#include "files/task.h"
#include "model/file_task.h"

enum { EXPORT_NICENESS = 10, EXIT_USAGE = 2 };

static cJSON *read_request(void)
{
    static char text[HELPER_LINE_SIZE];
    if (isatty(STDIN_FILENO))
        return NULL;
    size_t length = fread(text, 1, sizeof text, stdin);
    return cJSON_ParseWithLength(text, length);
}

/* The strings of a JSON list, which stay its own, and then NULL. */
static const char **list_strings(const cJSON *list)
{
    size_t size = (size_t)cJSON_GetArraySize(list);
    const char **strings = allocated(calloc(size + 1, sizeof *strings));
    size_t count = 0;
    const cJSON *item;
    cJSON_ArrayForEach (item, list)
        strings[count++] = cJSON_GetStringValue(item);
    return strings;
}

static void send_outcome(struct task *task, int status)
{
    cJSON *line = cJSON_CreateObject();
    cJSON_AddItemToObject(task->result, "notes", task->notes);
    if (status < 0) {
        /* This counts only if nothing has explained the failure yet. */
        task_fail(task, "internal_error", "%s", strerror(-status));
        json_add_text(line, "reason", task->problem.reason);
        json_add_text(line, "message", task->problem.message);
        json_set_text(line, "param", task->problem.key);
        cJSON_Delete(task->result);
    } else {
        cJSON_AddItemToObject(line, "result", task->result);
    }
    task_send(line);
}

static int run(struct task *task, const char *name)
{
    if (strcmp(name, "preview") == 0) {
        setpriority(PRIO_PROCESS, 0, EXPORT_NICENESS);
        return task_preview(task); /* which has no use for the database */
    }

    bool imports = strcmp(name, "import") == 0;
    /* An import keeps its priority, since the daemon's writer may be waiting for its lock. */
    if (!imports)
        setpriority(PRIO_PROCESS, 0, EXPORT_NICENESS);

    int status = db_open(&task->db, task->database_path, imports ? DB_WRITE : DB_READ);
    if (status < 0)
        return task_check_storage(task, status);
    if (!imports)
        size_limit_start();

    if (imports)
        status = task_import(task);
    else if (strcmp(name, "report") == 0)
        status = task_report(task);
    else if (strcmp(name, "report_state") == 0)
        status = task_report_state(task);
    else if (strcmp(name, "report_signing") == 0)
        status = task_report_signing(task);
    else if (strcmp(name, "archive") == 0)
        status = task_archive(task);
    else if (strcmp(name, "results") == 0)
        status = task_results(task);
    else
        status = task_export(task);
    db_close(&task->db);

    /* A format's library may give another cause for the write that failed, or none. */
    if (size_limit_was_met()) {
        task->problem = (struct problem){0};
        return task_fail_for_reserve(task);
    }
    return status;
}

int main(void)
{
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    signal(SIGXFSZ, SIG_IGN); /* a file that grows too large is then a write that fails */

    cJSON *request = read_request();
    const char *name = json_text_or_null(request, "task");
    struct task task = {
        .database_path = json_text_or_null(request, "database"),
        .actor = json_text_or_null(request, "actor"),
        .drivers = json_member(request, "drivers"),
        .params = json_member(request, "params"),
    };
    if (!name || !task.database_path || !task.params) {
        fputs(HELPER_NAME " is started by perfusiond; use `perfusionctl import` or `perfusionctl export`\n",
              stderr);
        cJSON_Delete(request);
        return EXIT_USAGE;
    }

    task.spo2_drivers = list_strings(json_member(request, "spo2_drivers"));
    task.taken = cJSON_AddArrayToObject(request, "taken");
    task.result = cJSON_CreateObject();
    task.notes = cJSON_CreateArray();

    int status = run(&task, name);
    send_outcome(&task, status);

    free(task.spo2_drivers);
    cJSON_Delete(request);
    return status < 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}
