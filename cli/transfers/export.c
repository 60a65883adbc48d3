/* perfusionctl export: downloads a session. */
#include <stdlib.h>
#include <string.h>

#include "base/json.h"
#include "cli/command_table.h"
#include "cli/output.h"
#include "cli/transfers/download.h"
#include "cli/transfers/progress.h"

static int fetch_each_stream(struct download *download, const cJSON *session)
{
    const char *device = option_text(download->invocation, "device"),
               *name = option_text(download->invocation, "stream");
    int exit_code = EXIT_OK, count = 0;
    const cJSON *stream;
    cJSON_ArrayForEach (stream, json_member(session, "streams")) {
        if (exit_code != EXIT_OK || (device && strcmp(device, json_text(stream, "device")) != 0) ||
            (name && strcmp(name, json_text(stream, "name")) != 0))
            continue;
        query_set(download->query, "device", json_text(stream, "device"));
        query_set(download->query, "stream", json_text(stream, "name"));
        exit_code = download_fetch(download);
        count++;
    }
    return count ? exit_code : download_fetch(download); /* for the daemon to say what is wrong */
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
    struct download download =
        download_prepare(invocation, query_from_options(invocation, (const char *const[]){"output", NULL}));
    snprintf(download.url_path, sizeof download.url_path, "/api/sessions/%.0f/export",
             json_number(session, "id"));
    const char *format = choose_format(&download);
    query_set(download.query, "format", format);
    resolve_elapsed(download.query, "from", session);
    resolve_elapsed(download.query, "to", session);

    bool is_each = download.into_folder && strcmp(format, "csv") == 0;
    int exit_code = is_each ? fetch_each_stream(&download, session) : download_fetch(&download);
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
    {.name = "format",
     .value = "FORMAT",
     .help = "csv, edf, snirf or fhir; else the output's extension tells, or csv",
     .letter = 'f'},
    {.name = "output",
     .value = "PATH",
     .help = "a file, a folder (this one by default), or - for standard output",
     .letter = 'o'},
    {.name = "device", .value = "NAME", .help = "only this device"},
    {.name = "stream", .value = "NAME", .help = "only this stream"},
    {.name = "from",
     .value = "TIME",
     .help = "since the session's start (90, 5m, 1.5h), or like 2024-01-31T14:05:00"},
    {.name = "to", .value = "TIME", .help = "likewise; not included"},
    {.name = "anonymous",
     .value = NULL,
     .help = "leave out the subject, the dates, and all text that users typed"},
    {.name = "alarms", .value = NULL, .help = "add the session's alarms to its markers"},
    {.name = "decimal-comma", .value = NULL, .help = "csv: semicolons and decimal commas"},
    {.name = "full-range", .value = NULL, .help = "edf: clip no value, however coarse that makes the others"},
    {.name = "interval-s", .value = "SECONDS", .help = "fhir: the span of each mean of the vitals (60)"},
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
