#include "storage/file_watch.h"

#include <errno.h>
#include <fcntl.h>
#include <sqlite3.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/inotify.h>
#include <unistd.h>

/* Deleting a file that is open only changes its count of links, which is an attribute. Our own writes cause
 * none of these events. */
enum { FILE_EVENTS = IN_ATTRIB | IN_MOVE_SELF | IN_DELETE_SELF | IN_CLOSE_WRITE | IN_DONT_FOLLOW };
enum { FOLDER_EVENTS = IN_MOVE_SELF | IN_DELETE_SELF | IN_DONT_FOLLOW };

/* In SQLite's header, this byte is 2 for a database that has a WAL. */
enum { WRITE_VERSION_OFFSET = 18, WRITE_VERSION_WAL = 2 };

/* The start of FILE-shm, as SQLite's "WAL-mode File Format" describes it. A writer changes the two copies of
 * the header one after the other. */
struct wal_index_header {
    uint8_t before[14];
    uint16_t page_size;
    uint32_t frames;
    uint8_t after[28];
};
struct wal_index {
    struct wal_index_header header, header_copy;
    uint32_t checkpointed_frames;
};
enum { WAL_HEADER_SIZE = 32, WAL_FRAME_HEADER_SIZE = 24 };

void file_watch_init(struct file_watch *watch, const char *path)
{
    *watch = (struct file_watch){.fds = {-1, -1, -1}, .notify_fd = inotify_init1(IN_NONBLOCK | IN_CLOEXEC)};
    snprintf(watch->path, sizeof watch->path, "%s", path);
}

void file_watch_name(const struct file_watch *watch, enum db_part part, char name[SUFFIXED_PATH_SIZE])
{
    static const char *const suffixes[] = {
        [DB_PART_MAIN] = "", [DB_PART_WAL] = "-wal", [DB_PART_SHM] = "-shm"};
    snprintf(name, SUFFIXED_PATH_SIZE, "%s%s", watch->real_path, suffixes[part]);
}

static void notify_of(struct file_watch *watch, const char *name, uint32_t events)
{
    /* A folder that we may only pass through cannot be watched, and is no reason to keep looking. */
    if (inotify_add_watch(watch->notify_fd, name, events | IN_MASK_ADD) < 0 && errno != EACCES)
        watch->is_notified = false;
}

static void notify_of_folders(struct file_watch *watch, const char *path)
{
    char folder[PATH_MAX];
    snprintf(folder, sizeof folder, "%s", path);
    for (char *slash; (slash = strrchr(folder, '/')) && slash > folder;) {
        *slash = '\0';
        notify_of(watch, folder, FOLDER_EVENTS);
    }
}

void file_watch_start(struct file_watch *watch, struct db *db)
{
    snprintf(watch->real_path, sizeof watch->real_path, "%s", sqlite3_db_filename(db->sqlite, "main"));
    watch->is_notified = true;

    char name[SUFFIXED_PATH_SIZE];
    for (enum db_part part = 0; part < DB_PART_COUNT; part++) {
        file_watch_name(watch, part, name);
        watch->fds[part] = open(name, O_RDONLY | O_CLOEXEC);
        watch->parts[part] = (struct stat){0};
        stat(name, &watch->parts[part]);
        notify_of(watch, name, FILE_EVENTS);
    }
    snprintf(name, sizeof name, "%s.lock", watch->real_path);
    notify_of(watch, name, FILE_EVENTS);
    notify_of(watch, watch->path, FILE_EVENTS);
    notify_of_folders(watch, watch->real_path);
    notify_of_folders(watch, watch->path);
}

void file_watch_stop(struct file_watch *watch)
{
    for (enum db_part part = 0; part < DB_PART_COUNT; part++) {
        if (watch->fds[part] >= 0)
            close(watch->fds[part]);
        watch->fds[part] = -1;
    }
}

void file_watch_free(struct file_watch *watch)
{
    file_watch_stop(watch);
    if (watch->notify_fd >= 0)
        close(watch->notify_fd);
}

enum file_place file_watch_place(const struct file_watch *watch, enum db_part part)
{
    char name[SUFFIXED_PATH_SIZE];
    file_watch_name(watch, part, name);
    return file_place_of(name, &watch->parts[part]);
}

bool file_watch_is_overwritten(const struct file_watch *watch)
{
    static const char magic[] = "SQLite format 3";
    char header[WRITE_VERSION_OFFSET + 1] = {0};
    if (pread(watch->fds[DB_PART_MAIN], header, sizeof header, 0) < 0)
        return false;
    return memcmp(header, magic, sizeof magic) != 0 || header[WRITE_VERSION_OFFSET] != WRITE_VERSION_WAL;
}

/* False while a writer is changing it. */
static bool read_wal_index(const struct file_watch *watch, struct wal_index *index)
{
    if (pread(watch->fds[DB_PART_SHM], index, sizeof *index, 0) != sizeof *index)
        return false;
    return memcmp(&index->header, &index->header_copy, sizeof index->header) == 0;
}

bool file_watch_is_wal_cut(const struct file_watch *watch)
{
    struct wal_index index;
    if (!read_wal_index(watch, &index) || index.header.frames <= index.checkpointed_frames)
        return false;

    struct stat wal;
    uint32_t magic = 0;
    if (fstat(watch->fds[DB_PART_WAL], &wal) < 0 ||
        pread(watch->fds[DB_PART_WAL], &magic, sizeof magic, 0) < 0)
        return false;

    /* Another process may have emptied the WAL by a checkpoint meanwhile. */
    struct wal_index later;
    if (!read_wal_index(watch, &later) || memcmp(&index, &later, sizeof index) != 0)
        return false;

    /* A commit after the cut gives the file its length back, with zeros in front. */
    int64_t frame_size = WAL_FRAME_HEADER_SIZE + index.header.page_size;
    return wal.st_size < WAL_HEADER_SIZE + index.header.frames * frame_size || magic == 0;
}

/* Every connection to a database with a WAL keeps a lock on it, and the query passes over our own. */
bool file_watch_is_shared(const struct file_watch *watch)
{
    struct flock whole = {.l_type = F_WRLCK, .l_whence = SEEK_SET};
    return fcntl(watch->fds[DB_PART_MAIN], F_GETLK, &whole) < 0 || whole.l_type != F_UNLCK;
}
