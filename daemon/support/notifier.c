#include "daemon/support/notifier.h"

#include <limits.h>
#include <stdalign.h>
#include <stdbool.h>
#include <string.h>
#include <sys/inotify.h>
#include <unistd.h>

#include "base/memory.h"
#include "daemon/support/handle.h"

struct listener {
    void (*changed)(void *context); /* or NULL */
    void *context;
    bool has_event;
};

struct notifier {
    uv_poll_t poll;
    int fd;
    struct listener owner, of_file;
    const char *file_name;
};

/* Only an event within a watched folder has a name. An overflow of the queue may have lost any event. */
static void note_event(struct notifier *notifier, const struct inotify_event *event)
{
    bool has_name = event->len > 0;
    bool names_file = has_name && notifier->file_name && strcmp(event->name, notifier->file_name) == 0;
    if (names_file || (event->mask & IN_Q_OVERFLOW))
        notifier->of_file.has_event = true;
    if (!has_name)
        notifier->owner.has_event = true;
}

static void tell(struct listener *listener)
{
    if (listener->has_event && listener->changed)
        listener->changed(listener->context);
    listener->has_event = false;
}

static void on_readable(uv_poll_t *poll, int status, int events)
{
    (void)status, (void)events;
    struct notifier *notifier = poll->data;
    alignas(struct inotify_event) char bytes[sizeof(struct inotify_event) + NAME_MAX + 1];
    ssize_t length;
    while ((length = read(notifier->fd, bytes, sizeof bytes)) > 0) {
        for (size_t offset = 0; offset < (size_t)length;) {
            const struct inotify_event *event = (const struct inotify_event *)(bytes + offset);
            note_event(notifier, event);
            offset += sizeof *event + event->len;
        }
    }
    tell(&notifier->owner);
    tell(&notifier->of_file);
}

struct notifier *notifier_start(uv_loop_t *loop, int inotify_fd, void (*changed)(void *context),
                                void *context)
{
    if (inotify_fd < 0)
        return NULL;

    struct notifier *notifier = NEW(struct notifier);
    *notifier = (struct notifier){.fd = inotify_fd, .owner = {.changed = changed, .context = context}};
    uv_poll_init(loop, &notifier->poll, inotify_fd);
    notifier->poll.data = notifier;
    uv_poll_start(&notifier->poll, UV_READABLE, on_readable);
    return notifier;
}

void notifier_watch_file(struct notifier *notifier, const char *folder, const char *name,
                         void (*changed)(void *context), void *context)
{
    if (!notifier)
        return;

    notifier->file_name = name;
    notifier->of_file = (struct listener){.changed = changed, .context = context};
    /* The owner may be watching the same folder for other events. */
    inotify_add_watch(notifier->fd, folder, IN_CLOSE_WRITE | IN_DELETE | IN_MASK_ADD);
}

void notifier_unwatch_file(struct notifier *notifier)
{
    if (notifier)
        notifier->of_file.changed = NULL;
}

void notifier_stop(struct notifier *notifier)
{
    if (notifier)
        uv_close((uv_handle_t *)&notifier->poll, free_handle_data);
}
