/* perfusionctl export: downloads a session. A file gets its name only once it is whole. */
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli/commands.h"
#include "cli/files/follow.h"
#include "cli/output.h"

struct download {
    struct invocation *invocation;
    cJSON *query;
    const char *output; /* a file, a folder, or - */
    bool into_folder;
    char url_path[64];
};

static int fetch(struct download *download, struct transfer *transfer, cJSON **notes)
{
    struct follower follower = {download->invocation->client, "export"};
    transfer->path = download->url_path;
    follower_start(&follower, transfer, download->query);
    int exit_code = client_download(follower.client, transfer);
    follower_stop(&follower);
    cJSON *finished = exit_code == EXIT_OK ? follower_look_up(&follower) : NULL;
    *notes = cJSON_DetachItemFromObjectCaseSensitive(finished, "notes");
    cJSON_Delete(finished);
    return exit_code;
}

static void report(const struct download *download, const char *path, cJSON *notes)
{
    print_notes(path, notes);
    if (!download->invocation->json) {
        print_text(stdout, path);
        putchar('\n');
        return;
    }
    cJSON *json = cJSON_CreateObject();
    cJSON_AddStringToObject(json, "file", path);
    cJSON_AddItemToObject(json, "notes", notes ? cJSON_Duplicate(notes, true) : cJSON_CreateArray());
    print_json(json);
    cJSON_Delete(json);
}

static int fail_to_write(const char *path)
{
    return command_fail(EXIT_FILE, "cannot write %s: %s", path, strerror(errno));
}

/* For standard output, and for a pipe or a device, which must not be replaced. */
static int fetch_directly(struct download *download)
{
    bool is_stdout = strcmp(download->output, "-") == 0;
    struct transfer transfer = {.fd = is_stdout ? dup(STDOUT_FILENO)
                                                : open(download->output, O_WRONLY | O_CLOEXEC)};
    if (transfer.fd < 0)
        return fail_to_write(download->output);
    cJSON *notes;
    int exit_code = fetch(download, &transfer, &notes);
    print_notes("export", notes);
    cJSON_Delete(notes);
    close(transfer.fd);
    return exit_code;
}

/* A name of our own choosing never replaces a file: it gets a number instead. */
static void choose_path(const struct download *download, const char *suggested, char path[PATH_MAX])
{
    if (!download->into_folder) {
        snprintf(path, PATH_MAX, "%s", download->output);
        return;
    }
    const char *dot = strrchr(suggested, '.');
    int stem = (int)(dot ? (size_t)(dot - suggested) : strlen(suggested));
    const char *slash = download->output[strlen(download->output) - 1] == '/' ? "" : "/";
    snprintf(path, PATH_MAX, "%s%s%s", download->output, slash, suggested);
    for (int number = 2; access(path, F_OK) == 0; number++)
        snprintf(path, PATH_MAX, "%s%s%.*s-%d%s", download->output, slash, stem, suggested, number,
                 suggested + stem);
}

static int fetch_file(struct download *download)
{
    char partial[PATH_MAX], path[PATH_MAX];
    snprintf(partial, sizeof partial, download->into_folder ? "%s/.export.XXXXXX" : "%s.partial.XXXXXX",
             download->output);
    struct transfer transfer = {.fd = mkostemp(partial, O_CLOEXEC)};
    if (transfer.fd < 0)
        return fail_to_write(download->output);
    mode_t mask = umask(0);
    umask(mask);
    cJSON *notes;
    int exit_code = fetch(download, &transfer, &notes);
    if (exit_code == EXIT_OK) {
        choose_path(download, transfer.filename, path);
        fchmod(transfer.fd, 0666 & ~mask); /* a USB stick may know no modes */
        if (fsync(transfer.fd) < 0 || rename(partial, path) < 0)
            exit_code = fail_to_write(path);
    }
    close(transfer.fd);
    if (exit_code == EXIT_OK)
        report(download, path, notes);
    else
        unlink(partial);
    cJSON_Delete(notes);
    return exit_code;
}

static int fetch_each_stream(struct download *download, const cJSON *session)
{
    const char *device = option_text(download->invocation, "device"),
               *name = option_text(download->invocation, "stream");
    int exit_code = EXIT_OK, count = 0;
    const cJSON *stream;
    cJSON_ArrayForEach (stream, cJSON_GetObjectItemCaseSensitive(session, "streams")) {
        if (exit_code != EXIT_OK || (device && strcmp(device, json_text(stream, "device")) != 0) ||
            (name && strcmp(name, json_text(stream, "name")) != 0))
            continue;
        query_set(download->query, "device", json_text(stream, "device"));
        query_set(download->query, "stream", json_text(stream, "name"));
        exit_code = fetch_file(download);
        count++;
    }
    return count ? exit_code : fetch_file(download); /* for the daemon to say what is wrong */
}

static const char *choose_format(const struct download *download)
{
    static const char *const extensions[][2] = {{".edf", "edf"}, {".snirf", "snirf"}, {".json", "fhir"}};
    const char *format = option_text(download->invocation, "format"), *dot = strrchr(download->output, '.');
    for (size_t i = 0; !format && dot && !download->into_folder && i < sizeof extensions / sizeof *extensions;
         i++)
        format = strcasecmp(dot, extensions[i][0]) == 0 ? extensions[i][1] : NULL;
    return format ? format : "csv";
}

/* A number too small for a date counts from the session's start, as does one like 90s, 5m or 1.5h. */
static void resolve_elapsed(cJSON *query, const char *key, const cJSON *session)
{
    const char *text = json_text(query, key);
    char *unit, time[32];
    double number = strtod(text, &unit);
    double scale = !*unit || strcmp(unit, "s") == 0 ? 1
                   : strcmp(unit, "m") == 0         ? 60
                   : strcmp(unit, "h") == 0         ? 3600
                                                    : 0;
    if (unit == text || scale == 0 || !(number * scale >= 0 && number * scale < 1e8))
        return;
    snprintf(time, sizeof time, "%.6f", json_number(session, "start") + number * scale);
    query_set(query, key, time);
}

static int export_session(struct invocation *invocation, const cJSON *session)
{
    struct download download = {invocation,
                                query_from_options(invocation, (const char *const[]){"output", NULL})};
    download.output = option_given(invocation, "output") ? option_text(invocation, "output") : ".";
    snprintf(download.url_path, sizeof download.url_path, "/api/sessions/%.0f/export",
             json_number(session, "id"));
    if (download.output[0] && download.output[strlen(download.output) - 1] == '/')
        mkdir(download.output, 0777);
    struct stat target;
    bool exists = stat(download.output, &target) == 0;
    download.into_folder = exists && S_ISDIR(target.st_mode);
    const char *format = choose_format(&download);
    query_set(download.query, "format", format);
    resolve_elapsed(download.query, "from", session);
    resolve_elapsed(download.query, "to", session);

    command_catch_interrupt();
    int exit_code;
    if (download.into_folder && strcmp(format, "csv") == 0)
        exit_code = fetch_each_stream(&download, session);
    else if (strcmp(download.output, "-") == 0 || strncmp(download.output, "/dev/std", 8) == 0 ||
             (exists && !download.into_folder && !S_ISREG(target.st_mode)))
        exit_code = fetch_directly(&download);
    else
        exit_code = fetch_file(&download);
    cJSON_Delete(download.query);
    return exit_code;
}

static int run_export(struct invocation *invocation)
{
    double id;
    if (!parse_number(invocation->argv[0], &id))
        return command_usage(invocation, "SESSION is a number; `perfusionctl sessions` lists them");
    cJSON *params = cJSON_CreateObject(), *session = NULL;
    cJSON_AddNumberToObject(params, "id", id);
    int exit_code = client_call(invocation->client, "session.get", params, &session);
    if (exit_code == EXIT_OK)
        exit_code = export_session(invocation, session);
    cJSON_Delete(session);
    return exit_code;
}

static const struct command_option options[] = {
    {"format", "FORMAT", "csv, edf, snirf or fhir; else the output's extension tells, or csv", 'f'},
    {"output", "PATH", "a file, a folder (this one by default), or - for standard output", 'o'},
    {"device", "NAME", "only this device"},
    {"stream", "NAME", "only this stream"},
    {"from", "TIME", "since the session's start (90, 5m, 1.5h), or like 2024-01-31T14:05:00"},
    {"to", "TIME", "likewise; not included"},
    {"anonymous", NULL, "leave out the subject, the dates, and all text that users typed"},
    {"decimal-comma", NULL, "csv: semicolons and decimal commas"},
    {"full-range", NULL, "edf: clip no value, however coarse that makes the others"},
    {"interval-s", "SECONDS", "fhir: the span of each mean of the vitals (60)"},
    {0},
};

const struct command export_command = {
    .name = "export",
    .arguments = "SESSION",
    .summary = "Save a session as CSV, EDF+, SNIRF or FHIR",
    .run = run_export,
    .min_args = 1,
    .max_args = 1,
    .options = options,
    .details =
        "A CSV holds one stream. A folder gets one for each; a single file, the device's main stream.\n\n"
        "  perfusionctl export 12\n"
        "  perfusionctl export 12 --stream vitals --from 5m --to 10m -o vitals.csv\n"
        "  perfusionctl export 12 --anonymous -o night.edf",
};
