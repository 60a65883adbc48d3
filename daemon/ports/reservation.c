#include "daemon/ports/reservation.h"

#include <pthread.h>
#include <sys/queue.h>
#include <sys/stat.h>
#include <time.h>

#include "base/memory.h"

/* Chosen above the time that a port which works takes to close. */
enum { WAIT_S = 1 };

struct reservation {
    dev_t file_system;
    ino_t inode;
    bool in_use;
    LIST_ENTRY(reservation) entry;
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static LIST_HEAD(, reservation) all = LIST_HEAD_INITIALIZER(all);

static const struct reservation *find(const struct stat *file)
{
    const struct reservation *reservation;
    LIST_FOREACH (reservation, &all, entry) {
        if (reservation->file_system == file->st_dev && reservation->inode == file->st_ino)
            return reservation;
    }
    return NULL;
}

/* With the lock held. Returns the reservation that is still in the way, if one is. */
static const struct reservation *wait_for_holder(const struct stat *file)
{
    struct timespec deadline;
    clock_gettime(CLOCK_MONOTONIC, &deadline);
    deadline.tv_sec += WAIT_S;

    const struct reservation *holder = find(file);
    int error = 0;
    while (holder && !holder->in_use && !error) {
        error = pthread_cond_clockwait(&changed, &lock, CLOCK_MONOTONIC, &deadline);
        holder = find(file);
    }
    return holder;
}

struct reservation *reservation_take(const char *path, const char *name, struct problem *problem)
{
    struct stat file;
    if (stat(path, &file) != 0) {
        problem_set(problem, "port_missing", "%s is not there: plug the board in", name);
        return NULL;
    }

    struct reservation *reservation = NULL;
    pthread_mutex_lock(&lock);
    const struct reservation *holder = wait_for_holder(&file);
    if (!holder) {
        reservation = NEW(struct reservation);
        *reservation = (struct reservation){.file_system = file.st_dev, .inode = file.st_ino};
        LIST_INSERT_HEAD(&all, reservation, entry);
    } else if (holder->in_use) {
        problem_set(problem, "port_in_use", "%s is in use: remove the other device on this port", name);
    } else {
        problem_set(problem, "port_busy", "%s does not respond: wait, or unplug it and plug it in again",
                    name);
    }
    pthread_mutex_unlock(&lock);
    return reservation;
}

void reservation_set_in_use(struct reservation *reservation, bool in_use)
{
    pthread_mutex_lock(&lock);
    reservation->in_use = in_use;
    pthread_cond_broadcast(&changed);
    pthread_mutex_unlock(&lock);
}

void reservation_release(struct reservation *reservation)
{
    pthread_mutex_lock(&lock);
    LIST_REMOVE(reservation, entry);
    pthread_cond_broadcast(&changed);
    pthread_mutex_unlock(&lock);
    free(reservation);
}
