/* Serves the dashboard's files from the web root. */
#include <fcntl.h>
#include <stdio.h>
#include <string.h>

#include "api/server/request.h"
#include "base/memory.h"

/* Only these kinds are served, so a stray file in the web root stays private. */
static const char *type_of(const char *path)
{
    static const struct {
        const char *extension, *type;
    } types[] = {
        {".html", "text/html; charset=utf-8"},
        {".js", "text/javascript; charset=utf-8"},
        {".mjs", "text/javascript; charset=utf-8"},
        {".css", "text/css; charset=utf-8"},
        {".txt", "text/plain; charset=utf-8"},
        {".json", "application/json"},
        {".map", "application/json"},
        {".webmanifest", "application/manifest+json"},
        {".svg", "image/svg+xml"},
        {".png", "image/png"},
        {".ico", "image/x-icon"},
        {".woff2", "font/woff2"},
    };

    const char *extension = strrchr(path, '.');
    if (!extension)
        return NULL;
    for (size_t i = 0; i < COUNT_OF(types); i++) {
        if (strcmp(extension, types[i].extension) == 0)
            return types[i].type;
    }
    return NULL;
}

static bool may_serve(const char *path)
{
    /* "/." covers hidden files and every way up. */
    if (path[0] != '/' || strstr(path, "/."))
        return false;
    return type_of(path) != NULL;
}

static void refuse(struct http_request *request)
{
    if (strcmp(request->path, "/index.html") == 0)
        http_fail(request, 404, "not_found", "The dashboard's files are missing; build or install them.");
    else
        http_fail(request, 404, "not_found", "There is no such file; the dashboard is at /.");
}

static void on_opened(uv_fs_t *operation)
{
    struct http_request *request = operation->data;
    int fd = (int)operation->result;
    uv_fs_req_cleanup(operation);

    if (fd < 0)
        refuse(request);
    else
        http_send_file(request, fd, type_of(request->path), NULL);
}

void serve_static_file(struct http_request *request, void *context)
{
    (void)context;
    const char *root = request->server->config.web_root;
    if (strcmp(request->path, "/") == 0)
        snprintf(request->path, sizeof request->path, "/index.html");
    if (!is_set(root) || !may_serve(request->path)) {
        refuse(request);
        return;
    }

    /* Without O_NONBLOCK, a FIFO of such a name would hold the worker for good. */
    struct buffer path = {0};
    buffer_printf(&path, "%s%s", root, request->path);
    uv_fs_open(request->server->loop, &request->file_operation, path.data, O_RDONLY | O_NONBLOCK, 0,
               on_opened);
    buffer_free(&path);
}
