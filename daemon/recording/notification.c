/* The `session` notification. They are read one at a time, so that they arrive in order. */
#include "api/server/server.h"
#include "base/memory.h"
#include "daemon/drivers/table.h"
#include "daemon/recording/internal.h"
#include "model/session.h"

struct announcement {
    struct database_job job;
    struct recorder *recorder;
    int64_t id;
    cJSON *session;
    STAILQ_ENTRY(announcement) entry;
};

int recorder_describe_session(struct db *db, int64_t id, enum detail detail, cJSON *json)
{
    const char *spo2_drivers[MAX_DRIVERS + 1];
    drivers_list_with_spo2(spo2_drivers);
    return describe_session(db, id, detail, spo2_drivers, json);
}

static int read_session(struct database_job *job, struct db *db)
{
    struct announcement *announcement = (struct announcement *)job;
    announcement->session = cJSON_CreateObject();
    return recorder_describe_session(db, announcement->id, DETAIL_BRIEF, announcement->session);
}

static void drop_first(struct recorder *recorder)
{
    struct announcement *first = STAILQ_FIRST(&recorder->announcements);
    STAILQ_REMOVE_HEAD(&recorder->announcements, entry);
    free(first);
}

static void on_read(struct database_job *job, int status)
{
    struct announcement *announcement = (struct announcement *)job;
    struct recorder *recorder = announcement->recorder;
    if (status == 0 && !recorder->stopping)
        server_notify(recorder->daemon->server, "session", announcement->session);
    else
        cJSON_Delete(announcement->session);
    do
        drop_first(recorder);
    while (recorder->stopping && !STAILQ_EMPTY(&recorder->announcements));
    if (STAILQ_EMPTY(&recorder->announcements))
        recorder_release(recorder);
    else
        database_read(recorder->daemon->database, &STAILQ_FIRST(&recorder->announcements)->job, read_session,
                      on_read);
}

void recorder_announce(struct recorder *recorder, int64_t id)
{
    if (recorder->stopping)
        return;
    struct announcement *first = STAILQ_FIRST(&recorder->announcements);
    for (struct announcement *waiting = first; waiting && (waiting = STAILQ_NEXT(waiting, entry));) {
        if (waiting->id == id)
            return;
    }
    struct announcement *announcement = NEW(struct announcement);
    announcement->recorder = recorder;
    announcement->id = id;
    STAILQ_INSERT_TAIL(&recorder->announcements, announcement, entry);
    if (first)
        return;
    recorder_hold(recorder);
    database_read(recorder->daemon->database, &announcement->job, read_session, on_read);
}
