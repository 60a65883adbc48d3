/* perfusionctl results: the results of all examinations as one table. */
#include <string.h>

#include "base/json.h"
#include "base/text.h"
#include "cli/command_table.h"
#include "cli/transfers/download.h"
#include "cli/transfers/query.h"

static bool wants_json(const struct invocation *invocation, const char *output)
{
    if (strcmp(output, "-") == 0)
        return invocation->json;
    return text_has_extension(output, ".json");
}

static int run_results(struct invocation *invocation)
{
    cJSON *query = query_from_options(invocation);
    struct download download = download_prepare(invocation, query, "-");
    snprintf(download.url_path, sizeof download.url_path, "/api/results");
    if (!json_member(query, "format"))
        query_set(query, "format", wants_json(invocation, download.output) ? "json" : "csv");

    int exit_code = download_fetch(&download);
    cJSON_Delete(query);
    return exit_code;
}

const struct command results_command = {
    .name = "results",
    .summary = "Print or save the results of all examinations as one table",
    .run = run_results,
    .options = COMMAND_OPTIONS(
        {.name = "kind", .value = "KIND", .help = "only this kind of examination"},
        {.name = "subject", .value = "CODE", .help = "only this subject"},
        {.name = "from", .value = "DATE", .help = "the first day, like 2024-01-31, or a time"},
        {.name = "to", .value = "DATE", .help = "the last day; or a time, which is not included"},
        {.name = "excluded", .help = "also the examinations that were excluded"},
        {.name = "anonymous",
         .help = "number the subjects, and leave out the dates and all that users typed"},
        {.name = "decimal-comma", .help = "csv: semicolons and decimal commas"},
        {.name = "format",
         .value = "FORMAT",
         .help = "csv or json; else --json or the output's extension tells, or csv",
         .letter = 'f'},
        {.name = "output",
         .value = "PATH",
         .help = "a file or a folder; standard output by default",
         .letter = 'o'}),
    .details = "It has a row for each examination, and a column for each result.\n\n"
               "  perfusionctl results --kind hyperaemia --from 2024-01-01 -o study.csv\n"
               "  perfusionctl results --anonymous --decimal-comma -o study.csv",
};
