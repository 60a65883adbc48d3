#include "model/region/artefacts.h"

#include <string.h>
#include <sys/param.h>

#include "storage/regions.h"

void artefacts_append(struct artefacts *artefacts, struct time_span span)
{
    if (artefacts->count > 0) {
        struct time_span *last = (struct time_span *)artefacts->memory.data + artefacts->count - 1;
        if (span.from_us <= last->to_us) {
            last->to_us = MAX(last->to_us, span.to_us);
            return;
        }
    }

    buffer_add(&artefacts->memory, &span, sizeof span);
    artefacts->spans = (const struct time_span *)artefacts->memory.data;
    artefacts->count++;
}

struct loading {
    const char *device;
    struct artefacts *artefacts;
};

static int take_artefact(void *context, const struct region *artefact)
{
    const struct loading *loading = context;
    struct time_span span = {.from_us = artefact->from_us, .to_us = artefact->to_us};
    if (!artefact->device || strcmp(artefact->device, loading->device) == 0)
        artefacts_append(loading->artefacts, span);
    return 0;
}

int artefacts_load(struct db *db, int64_t session_id, const char *device, struct artefacts *artefacts)
{
    *artefacts = (struct artefacts){0};
    struct loading loading = {.device = device, .artefacts = artefacts};
    return region_list(db, session_id, REGION_ARTEFACT, take_artefact, &loading);
}

void artefacts_free(struct artefacts *artefacts)
{
    buffer_free(&artefacts->memory);
    *artefacts = (struct artefacts){0};
}

/* The first that ends after this time; `count` if none does. */
static size_t first_ending_after(const struct artefacts *artefacts, int64_t t_us)
{
    size_t low = 0;
    size_t high = artefacts->count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (artefacts->spans[middle].to_us <= t_us)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

int64_t artefacts_time_within(const struct artefacts *artefacts, struct time_span span)
{
    int64_t sum_us = 0;
    for (size_t i = first_ending_after(artefacts, span.from_us); i < artefacts->count; i++) {
        const struct time_span *artefact = &artefacts->spans[i];
        if (artefact->from_us >= span.to_us)
            break;
        sum_us += MIN(artefact->to_us, span.to_us) - MAX(artefact->from_us, span.from_us);
    }
    return sum_us;
}

bool artefacts_next_clear(const struct artefacts *artefacts, struct time_span *rest, struct time_span *clear)
{
    *clear = *rest;

    size_t next = first_ending_after(artefacts, rest->from_us);
    if (next < artefacts->count && artefacts->spans[next].from_us <= rest->from_us) {
        clear->from_us = artefacts->spans[next].to_us;
        next++;
    }
    if (next < artefacts->count)
        clear->to_us = MIN(clear->to_us, artefacts->spans[next].from_us);

    if (clear->from_us >= clear->to_us)
        return false;
    rest->from_us = clear->to_us;
    return true;
}
