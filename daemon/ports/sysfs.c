#include "daemon/ports/sysfs.h"

#include <dirent.h>
#include <fnmatch.h>
#include <limits.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>
#include <sys/queue.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/text.h"

/* Each entry is a link that climbs to /sys, as in "../../devices/virtual/tty/rfcomm0". */
static void visit_entry(const char *folder, const char *name, sysfs_visitor *visit, void *data)
{
    char path[PATH_MAX];
    char target[PATH_MAX];
    snprintf(path, sizeof path, "%s/%s", folder, name);
    ssize_t length = readlink(path, target, sizeof target - 1);
    if (length <= 0)
        return;
    target[length] = '\0';

    snprintf(path, sizeof path, "/sys/%s", target + strspn(target, "./"));
    visit(name, path, data);
}

void sysfs_walk(const char *folder, const char *pattern, sysfs_visitor *visit, void *data)
{
    DIR *entries = opendir(folder);
    if (!entries)
        return;

    const struct dirent *entry;
    while ((entry = readdir(entries))) {
        if (fnmatch(pattern, entry->d_name, FNM_EXTMATCH) == 0)
            visit_entry(folder, entry->d_name, visit, data);
    }
    closedir(entries);
}

/* A device chooses its own texts, so they are cleaned. */
static void read_line(const char *path, char text[SYSFS_TEXT_SIZE])
{
    char line[SYSFS_TEXT_SIZE] = "";
    FILE *file = fopen(path, "re");
    if (file) {
        if (!fgets(line, sizeof line, file))
            line[0] = '\0';
        fclose(file);
    }
    text_clean(text, SYSFS_TEXT_SIZE, line, strcspn(line, "\n"));
}

void sysfs_text(const char *record, const char *attribute, char text[SYSFS_TEXT_SIZE])
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/%s", record, attribute);
    read_line(path, text);
}

unsigned sysfs_number(const char *record, const char *attribute, int base)
{
    char text[SYSFS_TEXT_SIZE];
    sysfs_text(record, attribute, text);
    return (unsigned)strtoul(text, NULL, base);
}

/* The texts that are remembered. There is one for each path, so the sockets bound their number. */

struct remembered {
    char *path;
    struct stat file; /* the next device in that socket has another */
    char text[SYSFS_TEXT_SIZE];
    SLIST_ENTRY(remembered) entry;
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static SLIST_HEAD(, remembered) all = SLIST_HEAD_INITIALIZER(all);

/* With the lock held. */
static struct remembered *find_or_add(const char *path)
{
    struct remembered *remembered;
    SLIST_FOREACH(remembered, &all, entry)
    {
        if (strcmp(remembered->path, path) == 0)
            return remembered;
    }

    remembered = NEW(struct remembered);
    remembered->path = allocated(strdup(path));
    SLIST_INSERT_HEAD(&all, remembered, entry);
    return remembered;
}

static bool is_same_file(const struct stat *a, const struct stat *b)
{
    return a->st_ino == b->st_ino && a->st_ctim.tv_sec == b->st_ctim.tv_sec &&
           a->st_ctim.tv_nsec == b->st_ctim.tv_nsec;
}

void sysfs_usb_text(const char *record, const char *attribute, char text[SYSFS_TEXT_SIZE])
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/%s", record, attribute);
    text[0] = '\0';
    struct stat file;
    if (stat(path, &file) != 0)
        return;

    pthread_mutex_lock(&lock);
    struct remembered *remembered = find_or_add(path);
    if (is_same_file(&remembered->file, &file))
        memcpy(text, remembered->text, SYSFS_TEXT_SIZE);
    pthread_mutex_unlock(&lock);
    if (text[0] != '\0')
        return;

    read_line(path, text);
    pthread_mutex_lock(&lock);
    remembered->file = file;
    memcpy(remembered->text, text, SYSFS_TEXT_SIZE);
    pthread_mutex_unlock(&lock);
}
