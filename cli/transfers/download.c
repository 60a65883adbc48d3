#include "cli/transfers/download.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli/output.h"
#include "cli/transfers/progress.h"

static int fetch(struct download *download, struct transfer *transfer, cJSON **notes)
{
    struct follower follower = {.client = download->invocation->client, .name = "export"};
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

struct download download_prepare(struct invocation *invocation, cJSON *query)
{
    const char *output = option_given(invocation, "output") ? option_text(invocation, "output") : ".";
    if (output[0] && output[strlen(output) - 1] == '/')
        mkdir(output, 0777);
    struct stat target;
    bool exists = stat(output, &target) == 0, is_folder = exists && S_ISDIR(target.st_mode);
    bool is_special = strcmp(output, "-") == 0 || strncmp(output, "/dev/std", 8) == 0 ||
                      (exists && !is_folder && !S_ISREG(target.st_mode));
    command_catch_interrupt();
    return (struct download){
        .invocation = invocation,
        .query = query,
        .output = output,
        .into_folder = is_folder,
        .is_special = is_special,
    };
}

int download_fetch(struct download *download)
{
    return download->is_special ? fetch_directly(download) : fetch_file(download);
}
