#include "cli/exams/guide.h"

#include <math.h>
#include <poll.h>
#include <string.h>
#include <unistd.h>

#include "base/json.h"
#include "cli/client.h"
#include "cli/output.h"

enum { POLL_MS = 100, BAR_WIDTH = 30 };

struct guide {
    struct invocation *invocation;
    cJSON *exam;
    int shown_steps;    /* how many had been taken at the last instruction */
    int answered_steps; /* and at the last answer: news of that step may still be on its way */
    bool warned, on_terminal, input_ended;
};

static void print_results(const cJSON *exam)
{
    struct text_table table;
    const cJSON *item;
    text_table_init(&table, "RESULT\tVALUE\tUNIT\tNOTE");
    cJSON_ArrayForEach (item, cJSON_GetObjectItem(exam, "results")) {
        double value = json_number(item, "value");
        text_table_add(&table, "%s", json_text(item, "label"));
        if (isnan(value))
            text_table_add(&table, "-");
        else
            text_table_add(&table, "%.*f",
                           fabs(value) >= 100 || value == round(value) ? 0
                           : fabs(value) >= 20                         ? 1
                                                                       : 2,
                           value);
        text_table_add(&table, "%s", json_text(item, "unit"));
        text_table_add(&table, "%s%s", json_text(item, "grade"), json_text(item, "reason"));
    }
    text_table_print(&table);
    cJSON_ArrayForEach (item, cJSON_GetObjectItem(exam, "points")) {
        double t = json_number(item, "t") - json_number(exam, "start");
        printf("point %s: ", json_text(item, "name"));
        if (isnan(t))
            puts("not found");
        else
            printf("%.2f s%s\n", t, cJSON_IsTrue(cJSON_GetObjectItem(item, "moved")) ? ", moved" : "");
    }
}

int exam_print(const struct invocation *invocation, const cJSON *exam)
{
    bool invalid = cJSON_IsFalse(cJSON_GetObjectItem(exam, "valid"));
    const cJSON *step = cJSON_GetObjectItem(exam, "step");
    if (invocation->json) {
        print_json(exam);
        return invalid ? EXIT_FAILED : EXIT_OK;
    }
    printf("Examination %.0f in session %.0f: %s, %s\n", json_number(exam, "id"),
           json_number(exam, "session"), json_text(exam, "title"), json_text(exam, "state"));
    if (cJSON_IsObject(step))
        printf("Step %.0f of %.0f: %s\n", json_number(step, "number"), json_number(step, "count"),
               json_text(step, "instruction"));
    else if (cJSON_GetArraySize(cJSON_GetObjectItem(exam, "results")) > 0)
        print_results(exam);
    fflush(stdout);
    return invalid ? command_fail(EXIT_FAILED, "invalid (%s): %s", json_text(exam, "reason"),
                                  json_text(exam, "message"))
                   : EXIT_OK;
}

/* "[-----==|==-----]": the band, and where the value is. */
static void show_feedback(const cJSON *feedback)
{
    double value = json_number(feedback, "value"), cell = json_number(feedback, "max") / BAR_WIDTH;
    double low = json_number(feedback, "low"), high = json_number(feedback, "high");
    char bar[BAR_WIDTH + 1] = "";
    for (int i = 0; i < BAR_WIDTH; i++)
        bar[i] = (i + 1) * cell > low && !(i * cell >= high) ? '=' : '-';
    if (isnan(value)) {
        fprintf(stderr, "[%s] %s: no value", bar, json_text(feedback, "label"));
        return;
    }
    bar[(int)fmin(fmax(value / cell, 0), BAR_WIDTH - 1)] = '|';
    fprintf(stderr, "[%s] %s: %.1f %s", bar, json_text(feedback, "label"), value,
            json_text(feedback, "unit"));
}

static void show_step(struct guide *guide, const cJSON *step)
{
    int taken = cJSON_GetArraySize(cJSON_GetObjectItem(guide->exam, "steps"));
    if (guide->on_terminal)
        fputs("\r\033[K", stderr);
    if (*json_text(step, "warning") && !guide->warned)
        fprintf(stderr, "Warning: %s\n", json_text(step, "warning"));
    guide->warned = *json_text(step, "warning");
    if (taken != guide->shown_steps) {
        fprintf(stderr, "Step %.0f of %.0f: %s\n", json_number(step, "number"), json_number(step, "count"),
                json_text(step, "instruction"));
        if (*json_text(step, "next_label"))
            fprintf(stderr, "  Enter: %s\n", json_text(step, "next_label"));
    }
    guide->shown_steps = taken;
    if (guide->on_terminal && !isnan(json_number(step, "remaining_s")))
        fprintf(stderr, "%5.0f s  ", json_number(step, "remaining_s"));
    if (guide->on_terminal && cJSON_IsObject(cJSON_GetObjectItem(step, "feedback")))
        show_feedback(cJSON_GetObjectItem(step, "feedback"));
}

/* The first letter of a line that was typed, '\n' for an empty one, or 0. */
static char read_answer(struct guide *guide)
{
    char first = 0, last = 0;
    if (guide->input_ended || poll(&(struct pollfd){.fd = STDIN_FILENO, .events = POLLIN}, 1, 0) <= 0)
        return 0;
    while (last != '\n' && !guide->input_ended) {
        guide->input_ended = read(STDIN_FILENO, &last, 1) != 1;
        first = first ? first : last;
    }
    return first;
}

static int call_on_exam(struct guide *guide, const char *method, cJSON *params)
{
    cJSON_AddNumberToObject(params, "id", json_number(guide->exam, "id"));
    return client_call(guide->invocation->client, method, params, NULL);
}

/* Piped lines answer only the steps that wait, so that `yes ""` skips none. */
static int take_answer(struct guide *guide, const cJSON *step)
{
    bool waiting =
        cJSON_IsTrue(cJSON_GetObjectItem(step, "waiting")) && guide->answered_steps != guide->shown_steps;
    char answer = waiting || isatty(STDIN_FILENO) ? read_answer(guide) : 0;
    if (!answer || (answer != 'a' && answer != 's' && !waiting))
        return EXIT_OK;
    cJSON *params = cJSON_CreateObject();
    cJSON_AddNumberToObject(params, "step", json_number(step, "number"));
    cJSON_AddBoolToObject(params, "again", answer == 'a');
    guide->answered_steps = guide->shown_steps;
    int exit_code = call_on_exam(guide, "exam.next", params);
    return exit_code == EXIT_UNREACHABLE || exit_code == EXIT_DENIED ? exit_code : EXIT_OK;
}

static int take_news(struct guide *guide)
{
    cJSON *notification = NULL;
    int exit_code = client_next(guide->invocation->client, POLL_MS, &notification);
    const cJSON *exam = cJSON_GetObjectItem(notification, "params");
    if (json_text_is(notification, "method", "exam") &&
        json_number(exam, "id") == json_number(guide->exam, "id")) {
        cJSON_Delete(guide->exam);
        guide->exam = cJSON_DetachItemFromObject(notification, "params");
    }
    cJSON_Delete(notification);
    return exit_code;
}

int exam_guide(struct invocation *invocation, cJSON *exam)
{
    struct guide guide = {.invocation = invocation, .exam = exam, .on_terminal = isatty(STDERR_FILENO)};
    int exit_code = EXIT_OK;
    command_catch_interrupt();
    if (isatty(STDIN_FILENO))
        fputs("s and Enter ends a step early; a and Enter repeats a limb or task; Ctrl-C aborts.\n", stderr);
    while (exit_code == EXIT_OK && json_text_is(guide.exam, "state", "running")) {
        const cJSON *step = cJSON_GetObjectItem(guide.exam, "step");
        show_step(&guide, step);
        exit_code = command_interrupted() ? EXIT_INTERRUPTED : take_answer(&guide, step);
        exit_code = exit_code ? exit_code : take_news(&guide);
    }
    if (guide.on_terminal)
        fputs("\r\033[K", stderr);
    if (exit_code == EXIT_INTERRUPTED)
        call_on_exam(&guide, "exam.abort", cJSON_CreateObject());
    else if (exit_code == EXIT_OK)
        exit_code = exam_print(invocation, guide.exam);
    cJSON_Delete(guide.exam);
    return exit_code;
}
