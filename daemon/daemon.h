/* The running daemon: its parts, which daemon.c starts in order and stops in reverse. */
#pragma once

#include <uv.h>

#include "daemon/config/settings.h"
#include "daemon/devices/hub.h"

struct daemon {
    uv_loop_t *loop;
    struct settings settings;
    struct hub hub;
    /* Each is set by its part's start function. */
    struct server *server;
    struct database *database;
    struct access *access;
    struct registry *registry;
    struct recorder *recorder;
    struct alarms *alarms;
    struct demo *demo; /* NULL without --demo */
};

/* A part of the daemon: one row in the table of daemon.c. It keeps its own state behind `*self`. */
struct part {
    /* May block, since the loop is not running yet. Failure ends the daemon with the problem's message. */
    bool (*start)(struct daemon *daemon, void **self, struct problem *problem);
    /* Optional: `daemon->settings` were read again after SIGHUP. */
    void (*reload)(void *self);
    /* Optional: closes the part's handles, and frees it in their callbacks. */
    void (*stop)(void *self);
    /* Optional, before `stop`: the loop runs on, for a few seconds at most, while this is true. */
    bool (*finishing)(void *self);
};

/* Runs until SIGTERM or SIGINT, and returns the exit code. */
int daemon_run(int argc, char **argv);

/* The path of a program or folder that ships with the daemon: beside its binary in a build folder,
 * else in `installed_dir`, also where the whole installation was moved. */
void daemon_find_companion(const char *name, const char *installed_dir, char *path, size_t size);
