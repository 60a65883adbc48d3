/* perfusionctl report: saves the printable page of a session or an examination. */
#include <stdio.h>
#include <string.h>

#include "cli/command_table.h"
#include "cli/transfers/download.h"

static int run_report(struct invocation *invocation)
{
    const char *exam = option_text(invocation, "exam"), *output = option_text(invocation, "output");
    const char *extension = output ? strrchr(output, '.') : NULL;
    double id;
    if ((exam != NULL) == (invocation->argc == 1))
        return command_usage(invocation, "name either a SESSION, or an examination with --exam");
    if (!parse_number(exam ? exam : invocation->argv[0], &id) || id < 1 || id > 1e15 ||
        id != (double)(long long)id)
        return command_usage(invocation, "give a number, as `perfusionctl sessions` or `exam list` shows it");
    if (extension && strcasecmp(extension, ".pdf") == 0)
        return command_usage(invocation,
                             "a report is HTML: save it as .html, and print that to PDF in a browser");
    struct download download = download_prepare(invocation, cJSON_CreateObject());
    cJSON_AddTrueToObject(download.query, "download");
    snprintf(download.url_path, sizeof download.url_path, "/api/%s/%.0f/report", exam ? "exams" : "sessions",
             id);
    int exit_code = download_fetch(&download);
    cJSON_Delete(download.query);
    return exit_code;
}

const struct command report_command = {
    .name = "report",
    .arguments = "[SESSION]",
    .summary = "Save a printable page about a session or an examination",
    .run = run_report,
    .max_args = 1,
    .options = COMMAND_OPTIONS(
        {.name = "exam", .value = "ID", .help = "an examination, in place of a whole session"},
        {.name = "output",
         .value = "PATH",
         .help = "a file, a folder (this one by default), or - for standard output",
         .letter = 'o'}),
    .details = "  perfusionctl report 12\n"
               "  perfusionctl report --exam 3 -o index.html",
};
