#include "daemon/ports/capture.h"

#include <errno.h>
#include <limits.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "base/memory.h"
#include "daemon/support/log.h"
#include "protocol/time_units.h"

enum {
    /* A forgotten capture must not fill the disk that the recordings need. */
    MAX_FILE_SIZE = 256 << 20,
    /* About ten seconds of a full line at 115200 baud, in hex, for a disk that hesitates. */
    BUFFER_SIZE = 256 << 10,
};

struct capture {
    uv_loop_t *loop;
    int fd;
    uv_fs_t write;
    uint64_t start_ns;
    size_t file_size;
    char buffer[BUFFER_SIZE]; /* lines are added at its end while its start is being written */
    size_t used;
    bool writing;
    bool failed;  /* it takes no more lines */
    bool stopped; /* its owner has let go, so it is freed after the last write */
};

static void fail(struct capture *capture, const char *why)
{
    if (!capture->failed)
        log_warning("a capture has ended: %s", why);
    capture->failed = true;
}

static void write_or_finish(struct capture *capture);

static void on_written(uv_fs_t *write)
{
    struct capture *capture = write->data;

    /* What cannot be written is dropped. */
    size_t done = capture->used;
    if (write->result > 0)
        done = (size_t)write->result;
    else
        fail(capture, uv_strerror((int)write->result));
    uv_fs_req_cleanup(write);

    capture->used -= done;
    memmove(capture->buffer, capture->buffer + done, capture->used);
    capture->writing = false;
    write_or_finish(capture);
}

static void write_or_finish(struct capture *capture)
{
    if (capture->writing)
        return;

    if (capture->used > 0) {
        uv_buf_t buffer = uv_buf_init(capture->buffer, (unsigned)capture->used);
        capture->write.data = capture;
        int error = uv_fs_write(capture->loop, &capture->write, capture->fd, &buffer, 1, -1, on_written);
        if (!error) {
            capture->writing = true;
            return;
        }
    }

    if (capture->stopped) {
        close(capture->fd);
        free(capture);
    }
}

/* Returns the descriptor, or -1 with errno. */
static int create_file(const char *folder, const char *device, char path[PATH_MAX])
{
    time_t now = time(NULL);
    struct tm utc;
    gmtime_r(&now, &utc);
    char stamp[32];
    strftime(stamp, sizeof stamp, "%Y%m%dT%H%M%SZ", &utc);

    /* A capture holds the subject's signal, so only the daemon's user may read it. */
    mkdir(folder, 0700);
    snprintf(path, PATH_MAX, "%s/%s-%s-XXXXXX.capture", folder, device, stamp);
    return mkostemps(path, strlen(".capture"), O_CLOEXEC);
}

struct capture *capture_start(uv_loop_t *loop, const char *folder, const char *device, const char *driver)
{
    char path[PATH_MAX];
    int fd = create_file(folder, device, path);
    if (fd < 0) {
        log_error("%s: cannot capture into %s: %s", device, folder, strerror(errno));
        return NULL;
    }
    log_info("%s: capturing to %s", device, path);
    struct capture *capture = NEW(struct capture);
    capture->loop = loop;
    capture->fd = fd;
    capture->start_ns = uv_hrtime();
    capture->used = (size_t)sprintf(capture->buffer, "# perfusiond capture, driver %s\n", driver);
    return capture;
}

static void add_line(struct capture *capture, enum capture_mark mark, const uint8_t *bytes, size_t size)
{
    if (capture->file_size > MAX_FILE_SIZE)
        fail(capture, "its file has reached 256 MB");
    if (BUFFER_SIZE - capture->used < CAPTURE_LINE_SIZE)
        fail(capture, "the disk did not keep up");
    if (capture->failed)
        return;

    int64_t t_us = (int64_t)(uv_hrtime() - capture->start_ns) / NS_PER_US;
    size_t length = capture_format(capture->buffer + capture->used, t_us, mark, bytes, size);
    capture->used += length;
    capture->file_size += length;
}

void capture_add(struct capture *capture, enum capture_mark mark, const uint8_t *bytes, size_t size)
{
    if (!capture)
        return;

    while (size > CAPTURE_MAX_BYTES) {
        add_line(capture, mark, bytes, CAPTURE_MAX_BYTES);
        bytes += CAPTURE_MAX_BYTES;
        size -= CAPTURE_MAX_BYTES;
    }
    add_line(capture, mark, bytes, size);
    write_or_finish(capture);
}

void capture_stop(struct capture *capture)
{
    if (!capture)
        return;
    capture->stopped = true;
    write_or_finish(capture);
}
