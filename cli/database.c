/* `perfusionctl storage`, `backup`, `check` and `restore`. Given a file, they need no daemon. */
#include <errno.h>
#include <math.h>

#include "base/json.h"
#include "cli/client.h"
#include "cli/command_table.h"
#include "cli/output.h"
#include "storage/backup.h"
#include "storage/check_json.h"

static int show_storage(struct invocation *invocation)
{
    cJSON *status = NULL;
    int code = client_call(invocation->client, "storage.status", NULL, &status);
    if (code != EXIT_OK)
        return code;
    if (invocation->json)
        print_json(status);
    else
        printf("The database holds %.1f MB, and %.0f MB of its disk's %.0f MB are free.\n",
               (json_number(status, "database_bytes") + json_number(status, "wal_bytes")) / 1e6,
               json_number(status, "free_bytes") / 1e6, json_number(status, "total_bytes") / 1e6);
    if (*json_text(status, "message"))
        code = command_fail(*json_text(status, "fault") ? EXIT_FAILED : EXIT_OK, "%s",
                            json_text(status, "message"));
    cJSON_Delete(status);
    return code;
}

const struct command storage_command = {
    .name = "storage",
    .arguments = "",
    .summary = "Show the disk's space, and whether recordings reach it",
    .run = show_storage,
};

static int back_up_file(const char *database_path, const char *path, cJSON **result)
{
    struct db db;
    struct backup backup = {0};
    int status = db_open(&db, database_path, DB_READ);
    if (status == 0)
        status = backup_to_file(&db, path, &backup);
    db_close(&db);
    if (status < 0)
        return command_fail(EXIT_FILE, "cannot back up %s: %s", database_path, db_error(&db));
    *result = cJSON_CreateObject();
    cJSON_AddStringToObject(*result, "path", backup.path);
    cJSON_AddNumberToObject(*result, "bytes", (double)backup.bytes);
    cJSON_AddNumberToObject(*result, "removed", 0);
    return EXIT_OK;
}

static int back_up_by_daemon(struct invocation *invocation, cJSON **result)
{
    double keep = NAN;
    if (!option_number(invocation, "keep", &keep))
        return EXIT_USAGE;
    cJSON *params = cJSON_CreateObject();
    if (!isnan(keep))
        cJSON_AddNumberToObject(params, "keep", keep);
    return client_call(invocation->client, "storage.backup", params, result);
}

static int back_up(struct invocation *invocation)
{
    const char *database_path = option_text(invocation, "db");
    if ((invocation->argc == 1) != (database_path != NULL) ||
        (database_path && option_given(invocation, "keep")))
        return command_usage(invocation, "give FILE and --db together, and without --keep; with neither, the "
                                         "daemon writes into its backup folder");
    cJSON *result = NULL;
    int code = database_path ? back_up_file(database_path, invocation->argv[0], &result)
                             : back_up_by_daemon(invocation, &result);
    if (code == EXIT_OK && invocation->json) {
        print_json(result);
    } else if (code == EXIT_OK) {
        print_text(stdout, json_text(result, "path"));
        putchar('\n');
    }
    cJSON_Delete(result);
    return code;
}

const struct command backup_command = {
    .name = "backup",
    .arguments = "[FILE]",
    .summary = "Copy the database, also while it records",
    .run = back_up,
    .min_args = 0,
    .max_args = 1,
    .options = COMMAND_OPTIONS(
        {.name = "keep", .value = "COUNT", .help = "then remove all but this many of the newest backups"},
        {.name = "db", .value = "FILE", .help = "the database to copy to FILE, without the daemon's help"}),
    .details = "Prints the path of the copy, which has been checked.\n\n"
               "Examples:\n  perfusionctl backup --keep 7\n  perfusionctl backup /media/stick/clinic.db --db "
               "recordings.db",
};

static int check_by_file(const char *path, cJSON **result)
{
    struct db db;
    struct check_report report;
    if (check_file(&db, path, &report) < 0)
        return command_fail(EXIT_FILE, "cannot check %s: %s", path, db_error(&db));
    *result = check_report_to_json(&report);
    return EXIT_OK;
}

static void print_report(const cJSON *report)
{
    const cJSON *problem, *problems = cJSON_GetObjectItem(report, "problems");
    cJSON_ArrayForEach (problem, problems) {
        print_text(stdout, problem->valuestring);
        putchar('\n');
    }
    if (cJSON_GetArraySize(problems) == 0)
        printf("Sound: %.0f session%s, %.0f samples.\n", json_number(report, "sessions"),
               json_number(report, "sessions") == 1 ? "" : "s", json_number(report, "samples"));
}

static int check(struct invocation *invocation)
{
    cJSON *report = NULL;
    int code = invocation->argc ? check_by_file(invocation->argv[0], &report)
                                : client_call(invocation->client, "storage.check", NULL, &report);
    if (code != EXIT_OK)
        return code;
    (invocation->json ? print_json : print_report)(report);
    if (!cJSON_IsTrue(cJSON_GetObjectItem(report, "ok")))
        code = command_fail(EXIT_FAILED, "the database is damaged; see `perfusionctl restore --help`");
    cJSON_Delete(report);
    return code;
}

const struct command check_command = {
    .name = "check",
    .arguments = "[FILE]",
    .summary = "Check the daemon's database, or a file, down to every sample",
    .run = check,
    .min_args = 0,
    .max_args = 1,
};

static int restore(struct invocation *invocation)
{
    const char *database_path = option_text(invocation, "db");
    if (!database_path)
        return command_usage(invocation, "name the database to replace with --db");
    struct restoration restoration;
    int status = backup_restore(invocation->argv[0], database_path, &restoration);
    if (status < 0)
        return command_fail(status == -EBUSY || status == -EBADMSG ? EXIT_FAILED : EXIT_FILE, "%s",
                            restoration.problem.message);
    cJSON *result = cJSON_CreateObject();
    cJSON_AddStringToObject(result, "restored", database_path);
    cJSON_AddItemToObject(result, "previous",
                          *restoration.previous ? cJSON_CreateString(restoration.previous)
                                                : cJSON_CreateNull());
    cJSON_AddBoolToObject(result, "tokens_kept", restoration.carried.tokens);
    cJSON_AddBoolToObject(result, "audit_kept", restoration.carried.audit);
    (invocation->json ? print_json : print_fields)(result);
    cJSON_Delete(result);
    if (!restoration.carried.tokens)
        fputs("The present tokens could not be read, so only the token file's is valid now; make the others "
              "anew with \"perfusionctl tokens create\".\n",
              stderr);
    return EXIT_OK;
}

const struct command restore_command = {
    .name = "restore",
    .arguments = "BACKUP",
    .summary = "Put a backup in the database's place, while the daemon is stopped",
    .run = restore,
    .min_args = 1,
    .max_args = 1,
    .options = COMMAND_OPTIONS({.name = "db", .value = "FILE", .help = "the database to replace"}),
    .details =
        "The backup is checked first. The database that it replaces is kept beside it, under a new name.\n"
        "The present tokens and audit trail stay in force.",
};
