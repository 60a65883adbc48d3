/* perfusionctl export: downloads a session, or an archive of several. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/buffer.h"
#include "base/json.h"
#include "base/memory.h"
#include "base/number.h"
#include "base/text.h"
#include "cli/client.h"
#include "cli/command_table.h"
#include "cli/params.h"
#include "cli/transfers/download.h"
#include "cli/transfers/query.h"

/* True also where the option is left out. */
static bool matches_option(const struct invocation *invocation, const char *option, const char *text)
{
    const char *wanted = option_text(invocation, option);
    return !wanted || strcmp(wanted, text) == 0;
}

static int fetch_each_stream(struct download *download, const cJSON *session)
{
    const struct invocation *invocation = download->invocation;
    bool found_any = false;

    const cJSON *stream;
    cJSON_ArrayForEach (stream, json_member(session, "streams")) {
        const char *device = json_text(stream, "device");
        const char *name = json_text(stream, "name");
        if (!matches_option(invocation, "device", device) || !matches_option(invocation, "stream", name))
            continue;
        found_any = true;

        query_set(download->query, "device", device);
        query_set(download->query, "stream", name);
        int exit_code = download_fetch(download);
        if (exit_code != EXIT_OK)
            return exit_code;
    }

    /* The daemon is asked all the same, so that it says what is wrong. */
    if (!found_any)
        return download_fetch(download);
    return EXIT_OK;
}

static const char *choose_format(const struct download *download)
{
    static const struct {
        const char *extension, *format;
    } formats[] = {{".edf", "edf"}, {".snirf", "snirf"}, {".json", "fhir"}};

    const char *given = option_text(download->invocation, "format");
    if (given)
        return given;

    if (download->into_folder)
        return "csv";

    for (size_t i = 0; i < COUNT_OF(formats); i++) {
        if (text_has_extension(download->output, formats[i].extension))
            return formats[i].format;
    }
    return "csv";
}

/* A time too small for a date counts from the session's start. Any other goes to the daemon as it is. */
static void resolve_elapsed(cJSON *query, const char *key, const cJSON *session)
{
    double elapsed_s;
    if (!parse_time_since_start(json_text(query, key), &elapsed_s))
        return;

    char text[NUMBER_SIZE];
    snprintf(text, sizeof text, "%.6f", json_number(session, "start") + elapsed_s);
    query_set(query, key, text);
}

static int export_session(struct invocation *invocation, const cJSON *session)
{
    cJSON *query = query_from_options(invocation);
    struct download download = download_prepare(invocation, query, ".");
    snprintf(download.url_path, sizeof download.url_path, "/api/sessions/%.0f/export",
             json_number(session, "id"));

    const char *format = choose_format(&download);
    query_set(query, "format", format);
    resolve_elapsed(query, "from", session);
    resolve_elapsed(query, "to", session);

    int exit_code;
    bool holds_one_stream = strcmp(format, "csv") == 0 && !option_given(invocation, "rate-hz");
    if (download.into_folder && holds_one_stream)
        exit_code = fetch_each_stream(&download, session);
    else
        exit_code = download_fetch(&download);

    cJSON_Delete(query);
    return exit_code;
}

/* One session's files stand alone, unless an archive is asked for by name. */
static bool wants_archive(const struct invocation *invocation)
{
    const char *output = option_text(invocation, "output");
    return invocation->argc != 1 || (output && text_has_extension(output, ".zip"));
}

static int export_archive(struct invocation *invocation)
{
    if (option_given(invocation, "from") || option_given(invocation, "to"))
        return command_usage(invocation, "an archive holds whole sessions; export a range of one by itself");

    struct buffer ids = {0};
    for (int i = 0; i < invocation->argc; i++)
        buffer_printf(&ids, "%s%s", i > 0 ? "," : "", invocation->argv[i]);
    cJSON *query = query_from_options(invocation);
    if (ids.data)
        query_set(query, "sessions", ids.data);

    struct download download = download_prepare(invocation, query, ".");
    snprintf(download.url_path, sizeof download.url_path, "/api/exports");
    int exit_code = download_fetch(&download);
    cJSON_Delete(query);
    buffer_free(&ids);
    return exit_code;
}

static int run_export(struct invocation *invocation)
{
    if (option_given(invocation, "subject") == (invocation->argc > 0))
        return command_usage(invocation, "name either sessions, or a subject with --subject");

    double id = 0;
    for (int i = 0; i < invocation->argc; i++) {
        if (!number_parse(invocation->argv[i], &id))
            return command_usage(invocation, "SESSION is a number; `perfusionctl sessions` lists them");
    }
    if (wants_archive(invocation))
        return export_archive(invocation);

    cJSON *session;
    int exit_code = client_call(invocation->client, "session.get", params_with_id(id), &session);
    if (exit_code == EXIT_OK)
        exit_code = export_session(invocation, session);
    cJSON_Delete(session);
    return exit_code;
}

static const struct command_option options[] = {
    {.name = "format",
     .value = "FORMAT",
     .help = "csv, edf, snirf, fhir, or regions for their table; else the output's extension tells, or csv",
     .letter = 'f'},
    {.name = "output",
     .value = "PATH",
     .help = "a file, a folder (this one by default), or - for standard output",
     .letter = 'o'},
    {.name = "subject", .value = "CODE", .help = "all sessions of this subject, in place of their numbers"},
    {.name = "device", .value = "NAME", .help = "only this device"},
    {.name = "stream", .value = "NAME", .help = "only this stream"},
    {.name = "from",
     .value = "TIME",
     .help = "since the session's start (90, 5m, 1.5h), or like 2024-01-31T14:05:00"},
    {.name = "to", .value = "TIME", .help = "likewise; not included"},
    {.name = "anonymous", .help = "leave out the subject, the dates, and all text that users typed"},
    {.name = "alarms", .help = "add the session's alarms to its markers"},
    {.name = "exact", .help = "csv, edf: keep the own time of every sample and marker, for a later import"},
    {.name = "decimal-comma", .help = "csv: semicolons and decimal commas"},
    {.name = "rate-hz", .value = "RATE", .help = "csv: all devices and streams in one table, on this rate"},
    {.name = "region-columns", .help = "csv: add the columns `region` and `artefact`"},
    {.name = "guess-column", .help = "CSV: mark a start that was guessed, in a last column"},
    {.name = "full-range", .help = "edf: clip no value, however coarse that makes the others"},
    {.name = "channel-labels",
     .help = "edf: label signals by their channels, such as spo2_pct in place of SaO2"},
    {.name = "interval-s", .value = "SECONDS", .help = "fhir: the span of each mean of the vitals (60)"},
    {0},
};

const struct command export_command = {
    .name = "export",
    .arguments = "SESSION...",
    .summary = "Save sessions as CSV, EDF+, SNIRF or FHIR",
    .run = run_export,
    .max_args = ARGS_UNLIMITED,
    .options = options,
    .details = "A CSV holds one stream. A folder gets one for each; a single file, the device's main stream. "
               "Several sessions come as one ZIP archive. To import a CSV or EDF+ file again with every "
               "sample and marker at its own time, add --exact.\n\n"
               "  perfusionctl export 12\n"
               "  perfusionctl export 12 --stream vitals --from 5m --to 10m -o vitals.csv\n"
               "  perfusionctl export 12 --anonymous -o night.edf\n"
               "  perfusionctl export 12 --exact -o copy.edf\n"
               "  perfusionctl export 12 --rate-hz 10 -o all.csv\n"
               "  perfusionctl export 12 13 20 --format edf -o study.zip",
};
