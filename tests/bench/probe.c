/* The benchmarks' hot loops, on descriptors that the caller has connected.
 *
 *     probe latency TERMINAL SOCKET MARK   for each line of hex on stdin: writes it, waits for MARK on the
 *                                          socket, and prints the microseconds in between
 *     probe count SOCKET STREAM            reads WebSocket messages until one holds "id":"end", and prints
 *                                          the samples of STREAM and the `dropped` notifications */
#include <poll.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum { FRAME_NS = 10240000, PATIENCE_MS = 1000 };

static char buffer[1 << 22];

static double now_us(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec * 1e6 + (double)now.tv_nsec / 1e3;
}

static bool readable(int fd, int within_ms)
{
    return poll(&(struct pollfd){fd, POLLIN}, 1, within_ms) > 0;
}

static void discard(int fd)
{
    while (readable(fd, 0) && read(fd, buffer, sizeof buffer) > 0)
        ;
}

static bool await_mark(int socket, const char *mark)
{
    size_t size = 0;
    ssize_t got;
    while (readable(socket, PATIENCE_MS) && (got = read(socket, buffer + size, sizeof buffer - size)) > 0) {
        size += (size_t)got;
        if (memmem(buffer, size, mark, strlen(mark)))
            return true;
    }
    return false;
}

static int measure_latency(int terminal, int socket, const char *mark)
{
    char line[1024];
    while (fgets(line, sizeof line, stdin)) {
        uint8_t frame[sizeof line / 2];
        size_t size = strlen(line) / 2;
        for (size_t i = 0; i < size; i++)
            frame[i] = (uint8_t)strtoul((char[]){line[2 * i], line[2 * i + 1], 0}, NULL, 16);
        nanosleep(&(struct timespec){0, FRAME_NS}, NULL);
        discard(terminal);
        discard(socket);
        double start_us = now_us();
        if (write(terminal, frame, size) != (ssize_t)size)
            return 1;
        bool heard = await_mark(socket, mark);
        printf(heard ? "%.1f\n" : "inf\n", now_us() - start_us);
    }
    return 0;
}

/* The size of the whole WebSocket frame at `bytes`, or 0 while its header is incomplete. */
static size_t frame_size(const uint8_t *bytes, size_t size)
{
    size_t extra = size < 2 || bytes[1] < 126 ? 0 : bytes[1] == 126 ? 2 : 8;
    if (size < 2 + extra)
        return 0;
    size_t length = extra ? 0 : bytes[1];
    for (size_t i = 0; i < extra; i++)
        length = length << 8 | bytes[2 + i];
    return 2 + extra + length;
}

static const char *find(const char *text, size_t size, const char *word)
{
    return memmem(text, size < 200 ? size : 200, word, strlen(word));
}

static size_t count_times(const char *message, size_t size, const char *start)
{
    const char *list = find(message, size, start);
    size_t count = list != NULL;
    for (; list && *list != ']'; list++)
        count += list[0] == ',' && list[1] != '"';
    return count;
}

static int count_samples(int socket, const char *stream)
{
    char start[64];
    size_t size = 0, samples = 0, dropped = 0;
    snprintf(start, sizeof start, "\"%s\",\"t\":[", stream);
    for (ssize_t got; (got = read(socket, buffer + size, sizeof buffer - size)) > 0;) {
        size_t at = 0, length;
        for (size += (size_t)got;
             (length = frame_size((uint8_t *)buffer + at, size - at)) && at + length <= size; at += length) {
            samples += count_times(buffer + at, length, start);
            dropped += find(buffer + at, length, "\"dropped\"") != NULL;
            if (find(buffer + at, length, "\"id\":\"end\""))
                return printf("%zu %zu\n", samples, dropped) < 0;
        }
        memmove(buffer, buffer + at, size -= at);
    }
    return 1;
}

int main(int argc, char **argv)
{
    if (argc == 5 && strcmp(argv[1], "latency") == 0)
        return measure_latency((int)strtol(argv[2], NULL, 10), (int)strtol(argv[3], NULL, 10), argv[4]);
    if (argc == 4 && strcmp(argv[1], "count") == 0)
        return count_samples((int)strtol(argv[2], NULL, 10), argv[3]);
    return 2;
}
