/* Downloads and uploads, each on a connection of its own. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/memory.h"
#include "cli/client_internal.h"

struct exchange {
    struct transfer *transfer;
    CURL *curl;
    bool upload;
    struct buffer answer; /* whatever does not go to the file */
    int file_error;
};

static long status_of(CURL *curl)
{
    long status = 0;
    curl_easy_getinfo(curl, CURLINFO_RESPONSE_CODE, &status);
    return status;
}

static size_t on_data(char *bytes, size_t size, size_t count, void *data)
{
    struct exchange *exchange = data;
    size_t length = size * count;
    if (exchange->upload || status_of(exchange->curl) != 200) {
        buffer_add(&exchange->answer, bytes, length);
        return length;
    }
    for (size_t done = 0; done < length;) {
        ssize_t written = write(exchange->transfer->fd, bytes + done, length - done);
        if (written < 0) {
            exchange->file_error = errno;
            return 0;
        }
        done += (size_t)written;
    }
    return length;
}

static size_t on_room(char *bytes, size_t size, size_t count, void *data)
{
    struct exchange *exchange = data;
    ssize_t length = read(exchange->transfer->fd, bytes, size * count);
    if (length < 0)
        exchange->file_error = errno;
    return length < 0 ? CURL_READFUNC_ABORT : (size_t)length;
}

static int on_progress(void *data, curl_off_t to_get, curl_off_t got, curl_off_t to_send, curl_off_t sent)
{
    const struct exchange *exchange = data;
    const struct transfer *transfer = exchange->transfer;
    if (transfer->progress)
        transfer->progress(transfer->data, (uint64_t)(exchange->upload ? sent : got),
                           (uint64_t)(exchange->upload ? to_send : to_get));
    return command_interrupted();
}

static void add_query(struct buffer *path, const cJSON *query)
{
    const cJSON *item;
    cJSON_ArrayForEach (item, query) {
        char *text =
            allocated(cJSON_IsString(item) ? strdup(item->valuestring) : cJSON_PrintUnformatted(item));
        char *escaped = allocated(curl_easy_escape(NULL, text, 0));
        buffer_printf(path, "%c%s=%s", item == query->child ? '?' : '&', item->string, escaped);
        curl_free(escaped);
        free(text);
    }
}

static void prepare_upload(struct exchange *exchange)
{
    struct stat file;
    int fd = exchange->transfer->fd;
    curl_easy_setopt(exchange->curl, CURLOPT_UPLOAD, 1L);
    curl_easy_setopt(exchange->curl, CURLOPT_CUSTOMREQUEST, "POST");
    curl_easy_setopt(exchange->curl, CURLOPT_READFUNCTION, on_room);
    curl_easy_setopt(exchange->curl, CURLOPT_READDATA, exchange);
    if (fstat(fd, &file) == 0 && S_ISREG(file.st_mode))
        curl_easy_setopt(exchange->curl, CURLOPT_INFILESIZE_LARGE,
                         (curl_off_t)(file.st_size - lseek(fd, 0, SEEK_CUR)));
}

static void note_filename(CURL *curl, struct transfer *transfer)
{
    static const char key[] = "filename=\"";
    struct curl_header *header;
    transfer->filename[0] = '\0';
    if (curl_easy_header(curl, "Content-Disposition", 0, CURLH_HEADER, -1, &header) != CURLHE_OK)
        return;
    const char *name = strstr(header->value, key);
    if (name) {
        name += strlen(key);
        name += strspn(name, ".");
        snprintf(transfer->filename, sizeof transfer->filename, "%.*s", (int)strcspn(name, "\"/"), name);
    }
}

static int judge(struct client *client, const struct exchange *exchange, CURLcode outcome,
                 const cJSON *answer)
{
    long status = status_of(exchange->curl);
    if (outcome != CURLE_OK && command_interrupted())
        return client_fail(client, EXIT_INTERRUPTED, "interrupted", "interrupted");
    if (exchange->file_error)
        return client_fail(client, EXIT_FILE, "file", "cannot %s the file: %s",
                           exchange->upload ? "read" : "write", strerror(exchange->file_error));
    if (outcome != CURLE_OK && status < 400)
        return client_fail_transport(client, outcome);
    return status / 100 == 2 ? EXIT_OK : client_fail_answer(client, answer, status);
}

static int perform(struct client *client, struct exchange *exchange, cJSON **answer)
{
    struct buffer path = {0};
    buffer_add_text(&path, exchange->transfer->path);
    add_query(&path, exchange->transfer->query);
    int code = client_open_handle(client, path.data, &exchange->curl);
    buffer_free(&path);
    *answer = NULL;
    if (code != EXIT_OK)
        return client_report(client);
    CURL *curl = exchange->curl;
    curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, on_data);
    curl_easy_setopt(curl, CURLOPT_WRITEDATA, exchange);
    curl_easy_setopt(curl, CURLOPT_XFERINFOFUNCTION, on_progress);
    curl_easy_setopt(curl, CURLOPT_XFERINFODATA, exchange);
    curl_easy_setopt(curl, CURLOPT_NOPROGRESS, 0L);
    if (exchange->upload)
        prepare_upload(exchange);
    CURLcode outcome = curl_easy_perform(curl);
    *answer = cJSON_Parse(exchange->answer.data);
    code = judge(client, exchange, outcome, *answer);
    note_filename(curl, exchange->transfer);
    curl_easy_cleanup(curl);
    buffer_free(&exchange->answer);
    return code == EXIT_OK ? EXIT_OK : client_report(client);
}

int client_download(struct client *client, struct transfer *transfer)
{
    cJSON *answer;
    int code = perform(client, &(struct exchange){.transfer = transfer}, &answer);
    cJSON_Delete(answer);
    return code;
}

int client_upload(struct client *client, struct transfer *transfer, cJSON **answer)
{
    int code = perform(client, &(struct exchange){.transfer = transfer, .upload = true}, answer);
    if (code != EXIT_OK) {
        cJSON_Delete(*answer);
        *answer = NULL;
    }
    return code;
}
