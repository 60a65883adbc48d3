/* Downloads and uploads, each on a connection of its own. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/memory.h"
#include "cli/client_internal.h"

struct exchange {
    struct transfer *transfer;
    CURL *curl;
    bool is_upload;
    struct buffer answer; /* whatever does not go to the file */
    int file_error;       /* the errno of reading or writing the file, or 0 */
};

/* Returning less than it was given makes libcurl give up. */
static size_t on_receive(char *bytes, size_t size, size_t count, void *data)
{
    struct exchange *exchange = data;
    size_t length = size * count;

    bool is_file_content = !exchange->is_upload && client_http_status(exchange->curl) == HTTP_OK;
    if (!is_file_content) {
        buffer_add(&exchange->answer, bytes, length);
        return length;
    }

    size_t done = 0;
    while (done < length) {
        ssize_t written = write(exchange->transfer->fd, bytes + done, length - done);
        if (written < 0) {
            exchange->file_error = errno;
            return 0;
        }
        done += (size_t)written;
    }
    return length;
}

static size_t on_send(char *bytes, size_t size, size_t count, void *data)
{
    struct exchange *exchange = data;
    ssize_t length = read(exchange->transfer->fd, bytes, size * count);
    if (length < 0) {
        exchange->file_error = errno;
        return CURL_READFUNC_ABORT;
    }
    return (size_t)length;
}

/* Returning other than 0 makes libcurl give up. */
static int on_progress(void *data, curl_off_t to_get, curl_off_t got, curl_off_t to_send, curl_off_t sent)
{
    const struct exchange *exchange = data;
    const struct transfer *transfer = exchange->transfer;

    if (transfer->progress) {
        if (exchange->is_upload)
            transfer->progress(transfer->data, (uint64_t)sent, (uint64_t)to_send);
        else
            transfer->progress(transfer->data, (uint64_t)got, (uint64_t)to_get);
    }
    return command_interrupted();
}

/* The caller frees it. */
static char *query_value(const cJSON *item)
{
    if (cJSON_IsString(item))
        return allocated(strdup(item->valuestring));
    return allocated(cJSON_PrintUnformatted(item));
}

static void add_query(struct buffer *path, const cJSON *query)
{
    char separator = '?';
    const cJSON *item;
    cJSON_ArrayForEach (item, query) {
        char *value = query_value(item);
        char *escaped = allocated(curl_easy_escape(NULL, value, 0));
        buffer_printf(path, "%c%s=%s", separator, item->string, escaped);
        separator = '&';

        curl_free(escaped);
        free(value);
    }
}

static void prepare_upload(struct exchange *exchange)
{
    CURL *curl = exchange->curl;
    curl_easy_setopt(curl, CURLOPT_UPLOAD, 1L);
    curl_easy_setopt(curl, CURLOPT_CUSTOMREQUEST, "POST");
    curl_easy_setopt(curl, CURLOPT_READFUNCTION, on_send);
    curl_easy_setopt(curl, CURLOPT_READDATA, exchange);

    int fd = exchange->transfer->fd;
    struct stat file;
    if (fstat(fd, &file) == 0 && S_ISREG(file.st_mode)) {
        curl_off_t left = file.st_size - lseek(fd, 0, SEEK_CUR);
        curl_easy_setopt(curl, CURLOPT_INFILESIZE_LARGE, left);
    }
}

static void read_suggested_name(CURL *curl, struct transfer *transfer)
{
    static const char key[] = "filename=\"";
    transfer->filename[0] = '\0';

    struct curl_header *header;
    if (curl_easy_header(curl, "Content-Disposition", 0, CURLH_HEADER, -1, &header) != CURLHE_OK)
        return;
    const char *name = strstr(header->value, key);
    if (!name)
        return;
    name += strlen(key);

    /* Without leading dots and slashes, the name can neither hide the file nor leave the folder. */
    name += strspn(name, ".");
    int length = (int)strcspn(name, "\"/");
    snprintf(transfer->filename, sizeof transfer->filename, "%.*s", length, name);
}

static int check_outcome(struct client *client, const struct exchange *exchange, CURLcode outcome,
                         const cJSON *answer)
{
    if (outcome != CURLE_OK && command_interrupted())
        return client_fail(client, EXIT_INTERRUPTED, "interrupted", "interrupted");

    if (exchange->file_error) {
        const char *verb = exchange->is_upload ? "read" : "write";
        return client_fail(client, EXIT_FILE, "file", "cannot %s the file: %s", verb,
                           strerror(exchange->file_error));
    }

    /* Where the daemon refuses an upload and hangs up, its answer says more than the broken connection. */
    long status = client_http_status(exchange->curl);
    if (outcome != CURLE_OK && status < HTTP_BAD_REQUEST)
        return client_fail_transport(client, outcome);

    if (status < HTTP_OK || status >= HTTP_MULTIPLE_CHOICES)
        return client_fail_answer(client, answer, status);
    return EXIT_OK;
}

static int open_exchange(struct client *client, struct exchange *exchange)
{
    struct buffer path = {0};
    buffer_add_text(&path, exchange->transfer->path);
    add_query(&path, exchange->transfer->query);
    int exit_code = client_open_handle(client, path.data, &exchange->curl);
    buffer_free(&path);
    if (exit_code != EXIT_OK)
        return exit_code;

    CURL *curl = exchange->curl;
    curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, on_receive);
    curl_easy_setopt(curl, CURLOPT_WRITEDATA, exchange);
    curl_easy_setopt(curl, CURLOPT_XFERINFOFUNCTION, on_progress);
    curl_easy_setopt(curl, CURLOPT_XFERINFODATA, exchange);
    curl_easy_setopt(curl, CURLOPT_NOPROGRESS, 0L);
    if (exchange->is_upload)
        prepare_upload(exchange);
    return EXIT_OK;
}

/* The caller frees the answer, also after a failure. */
static int perform(struct client *client, struct exchange *exchange, cJSON **answer)
{
    *answer = NULL;
    if (open_exchange(client, exchange) != EXIT_OK)
        return client_report(client);

    CURLcode outcome = curl_easy_perform(exchange->curl);
    *answer = cJSON_Parse(exchange->answer.data);
    int exit_code = check_outcome(client, exchange, outcome, *answer);
    read_suggested_name(exchange->curl, exchange->transfer);

    curl_easy_cleanup(exchange->curl);
    buffer_free(&exchange->answer);
    if (exit_code != EXIT_OK)
        return client_report(client);
    return EXIT_OK;
}

int client_download(struct client *client, struct transfer *transfer)
{
    struct exchange exchange = {.transfer = transfer};
    cJSON *answer;
    int exit_code = perform(client, &exchange, &answer);
    cJSON_Delete(answer);
    return exit_code;
}

int client_upload(struct client *client, struct transfer *transfer, cJSON **answer)
{
    struct exchange exchange = {.transfer = transfer, .is_upload = true};
    int exit_code = perform(client, &exchange, answer);
    if (exit_code != EXIT_OK) {
        cJSON_Delete(*answer);
        *answer = NULL;
    }
    return exit_code;
}
