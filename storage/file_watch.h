/* Whether the files that an open database consists of are still those that their names lead to. Linux lets
 * anyone delete or move an open file, and SQLite goes on writing to it without a word. */
#pragma once

#include "storage/paths.h"

enum db_part { DB_PART_MAIN, DB_PART_WAL, DB_PART_SHM, DB_PART_COUNT };

struct file_watch {
    char path[PATH_MAX];      /* as it was given */
    char real_path[PATH_MAX]; /* without links; the other parts lie beside this */
    struct stat parts[DB_PART_COUNT];
    int fds[DB_PART_COUNT]; /* or -1 */
    /* Of inotify, or -1. It becomes readable when something may have changed. Its events mean no more. */
    int notify_fd;
    bool is_notified; /* else only looking tells */
};

void file_watch_init(struct file_watch *watch, const char *path);
/* Takes the present files for ours. Call it once `db` has opened them. */
void file_watch_start(struct file_watch *watch, struct db *db);
/* Closing a descriptor of the database drops SQLite's locks, so every connection must be closed first. */
void file_watch_stop(struct file_watch *watch);
void file_watch_free(struct file_watch *watch);

void file_watch_name(const struct file_watch *watch, enum db_part part, char name[SUFFIXED_PATH_SIZE]);
enum file_place file_watch_place(const struct file_watch *watch, enum db_part part);
/* Whether something that is no running database was written into our file, as `cp` of a backup does. */
bool file_watch_is_overwritten(const struct file_watch *watch);
/* Whether the WAL lacks commits that are not yet in the database, as after `truncate` or `> FILE-wal`. */
bool file_watch_is_wal_cut(const struct file_watch *watch);
/* Whether another process has a connection to our file. */
bool file_watch_is_shared(const struct file_watch *watch);
