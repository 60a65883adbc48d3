#include "cli/sessions/running_exams.h"

#include <stdio.h>

#include "base/json.h"
#include "cli/client.h"

/* An array; NULL if the daemon does not tell. */
static cJSON *session_running_exams(struct client *client, double session_id)
{
    cJSON *filter = json_object_with("state", "running");
    cJSON_AddNumberToObject(filter, "session", session_id);

    cJSON *page;
    if (client_try(client, "exam.list", filter, &page) != EXIT_OK)
        return NULL;
    cJSON *exams = cJSON_DetachItemFromObject(page, "exams");
    cJSON_Delete(page);
    return exams;
}

bool session_may_stop(const struct invocation *invocation, double session_id)
{
    if (!command_may_ask(invocation))
        return true;

    cJSON *exams = session_running_exams(invocation->client, session_id);
    const cJSON *exam;
    cJSON_ArrayForEach (exam, exams)
        command_warn("examination %.0f (%s) is running on %s, and ends if the recording is stopped",
                     json_number(exam, "id"), json_text(exam, "title"), json_text(exam, "device"));

    bool has_exam = cJSON_GetArraySize(exams) > 0;
    cJSON_Delete(exams);
    return !has_exam || command_ask(stderr, "Stop the recording all the same?");
}
