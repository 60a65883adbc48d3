#include "daemon/support/notifier.h"

#include <limits.h>
#include <sys/inotify.h>
#include <unistd.h>

#include "base/memory.h"
#include "daemon/support/handle.h"

struct notifier {
    uv_poll_t poll;
    int fd;
    void (*changed)(void *context);
    void *context;
};

static void on_readable(uv_poll_t *poll, int status, int events)
{
    (void)status, (void)events;
    struct notifier *notifier = poll->data;
    char discarded[sizeof(struct inotify_event) + NAME_MAX + 1];
    while (read(notifier->fd, discarded, sizeof discarded) > 0)
        continue;
    notifier->changed(notifier->context);
}

struct notifier *notifier_start(uv_loop_t *loop, int inotify_fd, void (*changed)(void *context),
                                void *context)
{
    if (inotify_fd < 0)
        return NULL;

    struct notifier *notifier = NEW(struct notifier);
    *notifier = (struct notifier){.fd = inotify_fd, .changed = changed, .context = context};
    uv_poll_init(loop, &notifier->poll, inotify_fd);
    notifier->poll.data = notifier;
    uv_poll_start(&notifier->poll, UV_READABLE, on_readable);
    return notifier;
}

void notifier_stop(struct notifier *notifier)
{
    if (notifier)
        uv_close((uv_handle_t *)&notifier->poll, free_handle_data);
}
