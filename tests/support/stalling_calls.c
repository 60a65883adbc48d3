/* Preloaded into the daemon, this makes calls wait as they do for a device that hangs. A call waits for as
 * long as the folder STALLED_CALLS has a file CALL-SUBJECT, and leaves CALL-SUBJECT.waits beside it. The
 * subject is the last part of a path or a host's name, or an ioctl's number. No signal ends the wait.
 *
 * While that folder has a file "short-writes", a TCP socket takes one byte at a time. */
#include <dlfcn.h>
#include <fcntl.h>
#include <limits.h>
#include <netdb.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <termios.h>
#include <unistd.h>

#define NEXT(function) ((__typeof__(&(function)))dlsym(RTLD_NEXT, #function))

enum { POLL_US = 5000 };

static bool exists(const char *path)
{
    return syscall(SYS_faccessat, AT_FDCWD, path, F_OK) == 0;
}

static void stall(const char *call, const char *subject)
{
    const char *slash = strrchr(subject, '/');
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/%s-%s", getenv("STALLED_CALLS"), call, slash ? slash + 1 : subject);
    if (!exists(path))
        return;

    char mark[PATH_MAX];
    snprintf(mark, sizeof mark, "%s.waits", path);
    syscall(SYS_close, syscall(SYS_openat, AT_FDCWD, mark, O_CREAT | O_WRONLY, 0600));
    while (exists(path))
        usleep(POLL_US);
}

/* Empty unless it is a pseudo-terminal's. */
static const char *terminal_of(int fd, char target[PATH_MAX])
{
    char path[64];
    snprintf(path, sizeof path, "/proc/self/fd/%d", fd);
    long length = syscall(SYS_readlinkat, AT_FDCWD, path, target, PATH_MAX - 1);
    target[length > 0 ? length : 0] = '\0';
    return strstr(target, "/dev/pts/") ? target : "";
}

int open64(const char *file, int oflag, ...)
{
    va_list arguments;
    va_start(arguments, oflag);
    mode_t mode = va_arg(arguments, mode_t);
    va_end(arguments);

    stall("open", file);
    return NEXT(open64)(file, oflag, mode);
}

FILE *fopen64(const char *filename, const char *modes)
{
    stall("open", filename);
    return NEXT(fopen64)(filename, modes);
}

/* As in the kernel, the file's lock is gone before the wait begins. */
int close(int fd)
{
    char target[PATH_MAX];
    const char *terminal = terminal_of(fd, target);
    int status = NEXT(close)(fd);
    stall("close", terminal);
    return status;
}

int tcsetattr(int fd, int optional_actions, const struct termios *termios_p)
{
    char target[PATH_MAX];
    stall("tcsetattr", terminal_of(fd, target));
    return NEXT(tcsetattr)(fd, optional_actions, termios_p);
}

int ioctl(int fd, unsigned long request, ...)
{
    va_list arguments;
    va_start(arguments, request);
    void *argument = va_arg(arguments, void *);
    va_end(arguments);

    char number[32];
    snprintf(number, sizeof number, "%x", (unsigned)request);
    stall("ioctl", number);
    return NEXT(ioctl)(fd, request, argument);
}

int getaddrinfo(const char *name, const char *service, const struct addrinfo *req, struct addrinfo **pai)
{
    stall("getaddrinfo", name ? name : "");
    return NEXT(getaddrinfo)(name, service, req, pai);
}

ssize_t write(int fd, const void *buf, size_t n)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/short-writes", getenv("STALLED_CALLS"));
    int protocol;
    socklen_t size = sizeof protocol;
    bool is_tcp = getsockopt(fd, SOL_SOCKET, SO_PROTOCOL, &protocol, &size) == 0 && protocol == IPPROTO_TCP;
    return NEXT(write)(fd, buf, is_tcp && n > 1 && exists(path) ? 1 : n);
}
