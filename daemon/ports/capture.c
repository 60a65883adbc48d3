#include "daemon/ports/capture.h"

#include <errno.h>
#include <limits.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "base/memory.h"
#include "daemon/support/log.h"

/* A forgotten capture must not fill the disk that the recordings need. */
enum { MAX_FILE_SIZE = 256 << 20, BUFFER_SIZE = 256 << 10 };

struct capture {
    uv_loop_t *loop;
    int fd;
    uv_fs_t write;
    uint64_t start_ns;
    size_t file_size;
    char buffer[BUFFER_SIZE];
    size_t used;
    bool writing, ended, stopped;
};

static void end(struct capture *capture, const char *why)
{
    if (!capture->ended)
        log_warning("a capture has ended: %s", why);
    capture->ended = true;
}

static void write_or_finish(struct capture *capture);

static void on_written(uv_fs_t *write)
{
    struct capture *capture = write->data;
    size_t written = write->result > 0 ? (size_t)write->result : capture->used;
    if (write->result <= 0)
        end(capture, uv_strerror((int)write->result));
    uv_fs_req_cleanup(write);
    capture->used -= written;
    memmove(capture->buffer, capture->buffer + written, capture->used);
    capture->writing = false;
    write_or_finish(capture);
}

static void write_or_finish(struct capture *capture)
{
    if (!capture->writing && capture->used > 0) {
        uv_buf_t buffer = uv_buf_init(capture->buffer, (unsigned)capture->used);
        capture->write.data = capture;
        capture->writing =
            uv_fs_write(capture->loop, &capture->write, capture->fd, &buffer, 1, -1, on_written) == 0;
    }
    if (!capture->writing && capture->stopped) {
        close(capture->fd);
        free(capture);
    }
}

static int create_file(const char *folder, const char *device, char path[PATH_MAX])
{
    char stamp[32];
    struct tm now;
    strftime(stamp, sizeof stamp, "%Y%m%dT%H%M%SZ", gmtime_r(&(time_t){time(NULL)}, &now));
    snprintf(path, PATH_MAX, "%s/%s-%s-XXXXXX.capture", folder, device, stamp);
    mkdir(folder, 0700);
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
        end(capture, "its file has reached 256 MB");
    if (BUFFER_SIZE - capture->used < CAPTURE_LINE_SIZE)
        end(capture, "the disk did not keep up");
    if (capture->ended)
        return;
    int64_t t_us = (int64_t)((uv_hrtime() - capture->start_ns) / 1000);
    size_t length = capture_format(capture->buffer + capture->used, t_us, mark, bytes, size);
    capture->used += length;
    capture->file_size += length;
}

void capture_add(struct capture *capture, enum capture_mark mark, const uint8_t *bytes, size_t size)
{
    if (!capture)
        return;
    for (; size > CAPTURE_MAX_BYTES; bytes += CAPTURE_MAX_BYTES, size -= CAPTURE_MAX_BYTES)
        add_line(capture, mark, bytes, CAPTURE_MAX_BYTES);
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
