/* `perfusionctl storage`, `backup`, `check` and `restore`. Given a file, they need no daemon. */
#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/json.h"
#include "cli/client.h"
#include "cli/command_table.h"
#include "cli/output.h"
#include "cli/params.h"
#include "cli/text_table.h"
#include "storage/backup.h"
#include "storage/check_json.h"

#define BYTES_PER_MB 1e6

static void print_storage(const cJSON *status)
{
    double used_mb =
        (json_number(status, "database_bytes") + json_number(status, "wal_bytes")) / BYTES_PER_MB;
    double free_mb = json_number(status, "free_bytes") / BYTES_PER_MB;
    double total_mb = json_number(status, "total_bytes") / BYTES_PER_MB;
    printf("The database holds %.1f MB, and %.0f MB of its disk's %.0f MB are free.\n", used_mb, free_mb,
           total_mb);

    double last_backup = json_number(json_member(status, "backup"), "last");
    if (!isnan(last_backup)) {
        char when[TIME_TEXT_SIZE];
        printf("The newest backup is from %s.\n", format_time(last_backup, when));
    }
}

static int show_storage(struct invocation *invocation)
{
    cJSON *status;
    int exit_code = client_call(invocation->client, "storage.status", NULL, &status);
    if (exit_code != EXIT_OK)
        return exit_code;
    command_print(invocation, status, print_storage);

    const cJSON *warning;
    cJSON_ArrayForEach (warning, json_member(status, "warnings"))
        command_warn("%s", json_text(warning, "message"));
    if (json_text_or_null(status, "fault"))
        exit_code = command_fail(EXIT_FAILED, "%s", json_text(status, "message"));

    cJSON_Delete(status);
    return exit_code;
}

const struct command storage_command = {
    .name = "storage",
    .summary = "Show the disk's space, whether recordings reach it, and the last backup",
    .run = show_storage,
};

static int back_up_file(const char *database_path, const char *path, cJSON **result)
{
    struct db db;
    struct backup backup = {0};
    if (backup_file(&db, database_path, path, &backup) < 0)
        return command_fail(EXIT_FILE, "cannot back up %s: %s", database_path, db_error(&db));

    /* The same members as storage.backup gives. */
    *result = json_object_with("path", backup.path);
    cJSON_AddNumberToObject(*result, "bytes", (double)backup.bytes);
    cJSON_AddNumberToObject(*result, "removed", 0);
    return EXIT_OK;
}

/* The remedy is left out, since it is for the command line and the dashboard shows this. */
static void note_failure(const char *path, const char *message)
{
    FILE *file = fopen(path, "we");
    if (!file) {
        command_warn("cannot note the failure in %s: %s", path, strerror(errno));
        return;
    }
    fprintf(file, "%.*s\n", (int)strcspn(message, ";"), message);
    fclose(file);
}

static int back_up_by_daemon(struct invocation *invocation, cJSON **result)
{
    double keep = NAN;
    if (!option_number(invocation, "keep", &keep))
        return EXIT_USAGE;

    cJSON *params = cJSON_CreateObject();
    params_add_number(params, "keep", keep);
    if (client_try(invocation->client, "storage.backup", params, result) == EXIT_OK)
        return EXIT_OK;

    const char *failure_file = option_text(invocation, "failure-file");
    if (failure_file)
        note_failure(failure_file, client_message(invocation->client));
    return client_report(invocation->client);
}

static void print_backup(const cJSON *backup)
{
    print_line(stdout, json_text(backup, "path"));
}

static int back_up(struct invocation *invocation)
{
    const char *database_path = option_text(invocation, "db");
    bool has_daemon_option = option_given(invocation, "keep") || option_given(invocation, "failure-file");
    bool is_by_file = database_path && invocation->argc == 1 && !has_daemon_option;
    bool is_by_daemon = !database_path && invocation->argc == 0;
    if (!is_by_file && !is_by_daemon)
        return command_usage(invocation, "give FILE and --db together, and without --keep or --failure-file; "
                                         "with neither, the daemon writes into its backup folder");

    cJSON *result = NULL;
    int exit_code;
    if (is_by_file)
        exit_code = back_up_file(database_path, invocation->argv[0], &result);
    else
        exit_code = back_up_by_daemon(invocation, &result);
    if (exit_code != EXIT_OK)
        return exit_code;

    command_print(invocation, result, print_backup);
    cJSON_Delete(result);
    return EXIT_OK;
}

const struct command backup_command = {
    .name = "backup",
    .arguments = "[FILE]",
    .summary = "Copy the database, also while it records",
    .run = back_up,
    .max_args = 1,
    .options = COMMAND_OPTIONS(
        {.name = "keep", .value = "COUNT", .help = "then remove all but this many of the newest backups"},
        {.name = "failure-file",
         .value = "FILE",
         .help = "where to leave the cause of a failure, for the daemon to warn of"},
        {.name = "db", .value = "FILE", .help = "the database to copy to FILE, without the daemon's help"}),
    .details = "Prints the path of the copy, which has been checked.\n\n"
               "Examples:\n"
               "  perfusionctl backup --keep 7\n"
               "  perfusionctl backup /media/stick/clinic.db --db recordings.db",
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
    const cJSON *problems = json_member(report, "problems");
    if (cJSON_GetArraySize(problems) == 0) {
        double sessions = json_number(report, "sessions");
        const char *noun = sessions == 1 ? "session" : "sessions";
        printf("Sound: %.0f %s, %.0f samples.\n", sessions, noun, json_number(report, "samples"));
        return;
    }

    const cJSON *problem;
    cJSON_ArrayForEach (problem, problems)
        print_line(stdout, problem->valuestring);
}

static int check(struct invocation *invocation)
{
    cJSON *report = NULL;
    int exit_code;
    if (invocation->argc == 1)
        exit_code = check_by_file(invocation->argv[0], &report);
    else
        exit_code = client_call(invocation->client, "storage.check", NULL, &report);
    if (exit_code != EXIT_OK)
        return exit_code;

    command_print(invocation, report, print_report);
    if (!json_is_true(report, "ok"))
        exit_code = command_fail(EXIT_FAILED, "the database is damaged; see `perfusionctl restore --help`");
    cJSON_Delete(report);
    return exit_code;
}

const struct command check_command = {
    .name = "check",
    .arguments = "[FILE]",
    .summary = "Check the daemon's database, or a file, down to every sample",
    .run = check,
    .max_args = 1,
};

static int restore(struct invocation *invocation)
{
    const char *database_path = option_text(invocation, "db");
    if (!database_path)
        return command_usage(invocation, "name the database to replace with --db");

    struct restoration restoration;
    int status = backup_restore(invocation->argv[0], database_path, &restoration);
    if (status < 0) {
        /* The database is in use, or the backup is damaged. Anything else is the file system's failure. */
        bool is_refusal = status == -EBUSY || status == -EBADMSG;
        return command_fail(is_refusal ? EXIT_FAILED : EXIT_FILE, "%s", restoration.problem.message);
    }

    cJSON *result = json_object_with("restored", database_path);
    json_set_text(result, "previous", restoration.previous);
    cJSON_AddBoolToObject(result, "tokens_kept", restoration.carried.tokens);
    cJSON_AddBoolToObject(result, "audit_kept", restoration.carried.audit);
    command_print(invocation, result, print_fields);
    cJSON_Delete(result);

    if (!restoration.carried.tokens)
        fputs("The present tokens could not be read, so only the token file's is valid now; "
              "make the others anew with \"perfusionctl tokens create\".\n",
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
