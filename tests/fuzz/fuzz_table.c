/* The table reader. Whatever the file, times rise, values are finite or NaN, and a failure has its words. */
#include <math.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "columns/channel_name.h"
#include "formats/table.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static int read_all(struct table *table)
{
    static struct stream_desc desc;
    desc.channel_count = 0;
    for (size_t i = 0; i < table->column_count && desc.channel_count < STREAM_MAX_CHANNELS; i++) {
        table_find(table, table->columns[i].name);
        if (column_holds_numbers(&table->columns[i])) {
            channel_from_column(&desc, &table->columns[i]);
            table_select_index(table, i);
        }
    }
    struct table_row row;
    int status;
    for (double last = -1; (status = table_read(table, &row)) > 0; last = row.t) {
        if (!(row.t > last && row.t >= 0 && row.t < 1e12))
            abort();
        for (size_t i = 0; i < desc.channel_count; i++) {
            if (isinf(row.values[i]))
                abort();
        }
    }
    return status;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char path[32];
    int fd = memfd_create("table", 0);
    if (write(fd, data, size) != (ssize_t)size)
        abort();
    snprintf(path, sizeof path, "/proc/self/fd/%d", fd);
    struct table table;
    struct table_options options = {.rate_hz = size % 8 == 0 ? 100 : 0, .bad_cells_are_empty = size % 3 == 0};
    int status = table_open(&table, path, &options);
    if (status == 0 && !(table.rate_hz >= 0 && isfinite(table.rate_hz)))
        abort();
    if ((status < 0 || read_all(&table) < 0) && !table.problem.message[0])
        abort();
    table_close(&table);
    close(fd);
    return 0;
}
