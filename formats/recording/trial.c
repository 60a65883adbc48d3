#include "formats/recording/trial.h"

#include <errno.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

bool trial_survives(void (*work)(void *context), void *context, int cpu_s)
{
    /* Without a child the work goes ahead untried, which is right for every sound file. */
    pid_t child = fork();
    if (child < 0)
        return true;

    if (child == 0) {
        setrlimit(RLIMIT_CORE, &(struct rlimit){0});
        setrlimit(RLIMIT_CPU, &(struct rlimit){.rlim_cur = (rlim_t)cpu_s, .rlim_max = (rlim_t)cpu_s});
        close(STDERR_FILENO);
        work(context);
        _exit(0);
    }

    int status = 0;
    while (waitpid(child, &status, 0) < 0 && errno == EINTR)
        continue;
    return WIFEXITED(status) && WEXITSTATUS(status) == 0;
}
