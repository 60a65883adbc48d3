#include "files/params.h"

#include <assert.h>
#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/calendar.h"
#include "base/choices.h"
#include "base/json.h"
#include "base/number.h"
#include "base/rule.h"
#include "protocol/time_units.h"

enum { LONGEST_TIME = 64, CHOICE_LIST_SIZE = 128 };

/* Just below 2^53, up to which a double holds every whole number. */
static const double LARGEST_ID = 9e15;

const char *param_text(struct task *task, const char *name, size_t longest, const char *fallback)
{
    cJSON *param = cJSON_DetachItemFromObjectCaseSensitive(task->params, name);
    cJSON_AddItemToArray(task->taken, param);
    const char *text = cJSON_GetStringValue(param);
    if (!text || !text[0])
        return fallback;

    /* A rule would count characters, and these limits are those of buffers. */
    if (strlen(text) > longest) {
        task_fail(task, "invalid_params", "`%s` is longer than %zu bytes", name, longest);
        return fallback;
    }
    return text;
}

bool param_flag(struct task *task, const char *name)
{
    bool is_given = cJSON_HasObjectItem(task->params, name);
    const char *text = param_text(task, name, NUMBER_SIZE, NULL);
    if (!text)
        return is_given;

    if (strcasecmp(text, "true") == 0 || strcmp(text, "1") == 0)
        return true;
    if (strcasecmp(text, "false") != 0 && strcmp(text, "0") != 0)
        task_fail(task, "invalid_params", "`%s` must be true or false", name);
    return false;
}

double param_number(struct task *task, const char *name, double min, double max, double fallback)
{
    const char *text = param_text(task, name, NUMBER_SIZE, NULL);
    if (!text)
        return fallback;

    struct rule rule = rule_between(VALUE_NUMBER, min, max);
    cJSON value = {.type = cJSON_Number};
    bool is_number = number_parse(text, &value.valuedouble);
    if (is_number && rule_allows(&rule, &value))
        return value.valuedouble;

    task_fail(task, "invalid_params", "`%s` must be a number from %g to %g", name, min, max);
    return fallback;
}

int64_t param_id(struct task *task, const char *name, int64_t fallback)
{
    double id = param_number(task, name, 0, LARGEST_ID, (double)fallback);
    if (id != floor(id))
        return 0;
    return (int64_t)id;
}

int param_choice(struct task *task, const char *name, size_t longest, const char *const *choices,
                 int fallback)
{
    assert(choices[0] && choices[1]);
    const char *text = param_text(task, name, longest, NULL);
    if (!text)
        return fallback;
    int index = choice_index(choices, text);
    if (index >= 0)
        return index;

    char all_but_last[CHOICE_LIST_SIZE] = "";
    size_t last = 0;
    for (; choices[last + 1]; last++)
        choice_append(all_but_last, sizeof all_but_last, choices[last]);
    task_fail(task, "invalid_params", "`%s` must be %s or %s", name, all_but_last, choices[last]);
    return fallback;
}

int64_t param_time(struct task *task, const char *name)
{
    const char *text = param_text(task, name, LONGEST_TIME, NULL);
    if (!text)
        return TIME_NONE;

    int64_t t_us;
    if (calendar_parse_instant(text, &t_us))
        return t_us;

    task_fail(task, "invalid_params",
              "`%s` must be seconds since the Unix epoch, or a time like 2024-01-31T14:05:00", name);
    return TIME_NONE;
}

int64_t param_end_time(struct task *task, const char *name)
{
    const char *text = json_text(task->params, name);
    struct moment moment;
    bool is_day = calendar_parse(text, strlen(text), &moment) && moment.has_date && !moment.has_clock;

    int64_t t_us = param_time(task, name);
    if (t_us == TIME_NONE || !is_day)
        return t_us;
    return calendar_local_to_utc(((int64_t)moment.day[0] + 1) * US_PER_DAY);
}

int params_check(struct task *task)
{
    const cJSON *left_over = task->params->child;
    if (left_over)
        task_fail(task, "invalid_params", "`%.64s` is not a parameter here, or is given twice",
                  left_over->string);
    return task->problem.reason ? -EINVAL : 0;
}
