/* Calls a function on the loop when an inotify descriptor has events. Unlike
 * libuv's own watcher, it lets the caller choose events that the database's commits do not cause. */
#pragma once

#include <uv.h>

struct notifier;

/* The descriptor stays the caller's. With -1 for it the result is NULL, which the other functions take too.
 */
struct notifier *notifier_start(uv_loop_t *loop, int inotify_fd, void (*changed)(void *context),
                                void *context);
/* Also watches one file, which need not exist, for being written or deleted. `name` is borrowed. */
void notifier_watch_file(struct notifier *notifier, const char *folder, const char *name,
                         void (*changed)(void *context), void *context);
void notifier_unwatch_file(struct notifier *notifier);
/* Afterwards the descriptor may be closed. */
void notifier_stop(struct notifier *notifier);
