#include "files/size_limit.h"

#include <math.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/stat.h>

#include "model/file_task.h"
#include "storage/disk_reserve.h"

static bool is_started;
static struct rlimit inherited;
static volatile sig_atomic_t is_ours; /* else the inherited limit is the lower one */
static volatile sig_atomic_t was_met;

static void on_limit_met(int number)
{
    (void)number;
    if (is_ours)
        was_met = true;
}

void size_limit_start(void)
{
    is_started = getrlimit(RLIMIT_FSIZE, &inherited) == 0;
    signal(SIGXFSZ, on_limit_met);
    size_limit_renew();
}

/* Each helper takes only its share of what is spare, since the others count on the same space. */
void size_limit_renew(void)
{
    struct stat file;
    if (!is_started || fstat(HELPER_FILE_FD, &file) < 0)
        return;

    double share_bytes = fmax(0, disk_spare_bytes(HELPER_FILE_FD)) / HELPERS_AT_ONCE;
    double limit_bytes = (double)file.st_size + share_bytes;
    struct rlimit limit = inherited;
    is_ours = limit_bytes < (double)inherited.rlim_cur;
    if (is_ours)
        limit.rlim_cur = (rlim_t)limit_bytes;
    setrlimit(RLIMIT_FSIZE, &limit);
}

bool size_limit_was_met(void)
{
    return was_met;
}
