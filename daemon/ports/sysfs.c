#include "daemon/ports/sysfs.h"

#include <libudev.h>
#include <limits.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>
#include <sys/queue.h>
#include <sys/stat.h>

#include "base/memory.h"
#include "base/text.h"

/* NULL if there are none, or they cannot be listed. */
static struct udev_list_entry *scan(struct udev_enumerate *enumeration, const char *subsystem,
                                    const char *pattern)
{
    if (!enumeration)
        return NULL;
    if (udev_enumerate_add_match_subsystem(enumeration, subsystem) < 0)
        return NULL;
    if (udev_enumerate_add_match_sysname(enumeration, pattern) < 0)
        return NULL;
    if (udev_enumerate_scan_devices(enumeration) < 0)
        return NULL;
    return udev_enumerate_get_list_entry(enumeration);
}

void sysfs_walk(const char *subsystem, const char *pattern, sysfs_visitor *visit, void *data)
{
    struct udev *udev = udev_new();
    if (!udev)
        return;
    struct udev_enumerate *enumeration = udev_enumerate_new(udev);
    struct udev_list_entry *first = scan(enumeration, subsystem, pattern);

    for (struct udev_list_entry *entry = first; entry; entry = udev_list_entry_get_next(entry)) {
        struct udev_device *device = udev_device_new_from_syspath(udev, udev_list_entry_get_name(entry));
        if (!device)
            continue;
        visit(device, data);
        udev_device_unref(device);
    }

    udev_enumerate_unref(enumeration);
    udev_unref(udev);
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
