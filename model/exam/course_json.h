/* A course as the database keeps it. Databases of earlier versions must open, so members may only be added:
 *
 *   params        {NAME: value}, for every parameter that has one
 *   channels      {INPUT: channel}, for the inputs whose channel the user chose
 *   steps         [{name, title, part, from, to}]; `to` is null until the step has ended
 *   parts         [{name, from, to}]
 *   restore       {CONTROL: value}, the board's former settings, only while the examination controls it
 *   interruption  {reason, message}, only if it ended early */
#pragma once

#include "model/exam/course.h"

cJSON *course_to_json(const struct course *course);
/* `params` is the table of the examination's kind. A member that is missing reads as empty. */
struct course course_from_json(const cJSON *json, const struct field *params);

/* The member `steps` alone, which the API shows in the same form. */
cJSON *course_steps_to_json(const struct course *course);
