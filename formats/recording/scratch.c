#include "formats/recording/scratch.h"

#include <errno.h>
#include <string.h>

static int fail(struct recording_source *source)
{
    int error = errno ? errno : EIO;
    problem_set(source->problem, "write_failed", "cannot write a temporary copy in %s: %s", P_tmpdir,
                strerror(error));
    return -error;
}

int scratch_open(struct scratch *scratch, struct recording_source *source)
{
    scratch->file = tmpfile();
    if (!scratch->file)
        return fail(source);

    snprintf(scratch->path, sizeof scratch->path, "/proc/self/fd/%d", fileno(scratch->file));
    return 0;
}

int scratch_finish(struct scratch *scratch, struct recording_source *source)
{
    if (fflush(scratch->file) != 0 || ferror(scratch->file))
        return fail(source);
    return 0;
}

void scratch_close(struct scratch *scratch)
{
    if (scratch->file)
        fclose(scratch->file);
    scratch->file = NULL;
}
