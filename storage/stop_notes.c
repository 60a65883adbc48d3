#include "storage/stop_notes.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/text.h"
#include "storage/paths.h"
#include "storage/sessions.h"
#include "storage/timeline.h"

/* The name is FILE.stopped-SESSION-TIME-FAULT. */
#define NOTE_SUFFIX ".stopped-"

/* Also the cause of the gap. */
static const char *fault_name(const struct stop_note *note)
{
    return note->is_disk_full ? "disk_full" : "io_error";
}

static void name_note(const char *database_path, const struct stop_note *note, char path[SUFFIXED_PATH_SIZE])
{
    snprintf(path, SUFFIXED_PATH_SIZE, "%s" NOTE_SUFFIX "%" PRId64 "-%" PRId64 "-%s", database_path,
             note->session_id, note->end_us, fault_name(note));
}

int stop_note_write(const char *database_path, const struct stop_note *note)
{
    char path[SUFFIXED_PATH_SIZE];
    name_note(database_path, note, path);
    int fd = open(path, O_WRONLY | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600);
    if (fd < 0)
        return -errno;
    close(fd);

    char folder[PATH_MAX];
    file_folder_of(database_path, folder);
    return file_sync(folder);
}

void stop_note_remove(const char *database_path, const struct stop_note *note)
{
    char path[SUFFIXED_PATH_SIZE];
    name_note(database_path, note, path);
    unlink(path);
}

static bool parse_name(const char *name, const char *database_name, struct stop_note *note)
{
    if (!text_skip_prefix(&name, database_name) || !text_skip_prefix(&name, NOTE_SUFFIX))
        return false;

    char *end;
    note->session_id = strtoll(name, &end, 10);
    if (*end != '-')
        return false;
    note->end_us = strtoll(end + 1, &end, 10);
    note->is_disk_full = strcmp(end, "-disk_full") == 0;
    return *end == '-' && strcmp(end + 1, fault_name(note)) == 0;
}

void stop_note_list(const char *database_path, void (*visit)(void *context, const struct stop_note *note),
                    void *context)
{
    char folder[PATH_MAX];
    file_folder_of(database_path, folder);
    DIR *entries = opendir(folder);
    if (!entries)
        return;

    const char *slash = strrchr(database_path, '/');
    const char *database_name = slash ? slash + 1 : database_path;
    for (const struct dirent *entry; (entry = readdir(entries));) {
        struct stop_note note;
        if (parse_name(entry->d_name, database_name, &note))
            visit(context, &note);
    }
    closedir(entries);
}

/* Each device's gap begins where its samples and gaps end. One whose gap is still open needs no other. */
static const char add_gaps[] =
    "INSERT INTO gap (session_id, device, from_us, to_us, cause)"
    " SELECT ?1, name, covered_us, ?2, ?3 FROM (SELECT d.name, max(s.start_us,"
    " coalesce((SELECT max(last_us) + 1 FROM stream WHERE session_id = ?1 AND device = d.name), s.start_us),"
    " coalesce((SELECT max(coalesce(to_us, ?2)) FROM gap WHERE session_id = ?1 AND device = d.name), "
    "s.start_us))"
    " AS covered_us FROM session AS s JOIN session_device AS d ON d.session_id = s.id WHERE s.id = ?1)"
    " WHERE covered_us < ?2";

int stop_note_apply(struct db *db, const struct stop_note *note)
{
    int64_t id = 0;
    int status = db_get_int(db, &id, "SELECT id FROM session WHERE id = ? AND state = 'recording'",
                            db_int(note->session_id));
    if (status == -ENOENT)
        return 0;

    struct event stop = {
        .t_us = note->end_us, .kind = "stop", .text = "nothing could be stored at that time"};
    if (status == 0)
        status = db_run(db, add_gaps, db_int(id), db_int(note->end_us), db_text(fault_name(note)));
    if (status == 0)
        status = event_add(db, id, &stop);
    if (status == 0)
        status = session_end(db, id, SESSION_COMPLETE, note->end_us);
    return status;
}
