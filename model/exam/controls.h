/* Values for a board's controls: those that a step sets, and those that are restored afterwards. */
#pragma once

#include <cjson/cJSON.h>
#include <stdbool.h>
#include <stddef.h>

struct control_value {
    const char *name; /* of the control, as its driver describes it */
    enum { CONTROL_FLAG, CONTROL_NUMBER, CONTROL_WORD } type;
    union {
        bool flag;
        double number;
        const char *word;
    };
};

cJSON *control_value_to_json(const struct control_value *value);

/* It owns its names and words. A zeroed struct is an empty list. */
struct control_list {
    struct control_value *values;
    size_t count;
};

/* Adds a member of a JSON object, such as a device's status. One that is null, or no single value, is left
 * out. */
void control_list_add_member(struct control_list *list, const cJSON *member);
bool control_list_has(const struct control_list *list, const char *name);
/* An object as device_control() takes it. */
cJSON *control_list_to_json(const struct control_list *list);
struct control_list control_list_copy(const struct control_list *list);
/* Leaves it empty. */
void control_list_free(struct control_list *list);
