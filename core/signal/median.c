#include "core/signal/median.h"

#include <math.h>

float median_of_few(float *values, int count)
{
    for (int i = 1; i < count; i++) {
        float value = values[i];
        int place = i;
        for (; place > 0 && values[place - 1] > value; place--)
            values[place] = values[place - 1];
        values[place] = value;
    }
    return count > 0 ? (values[(count - 1) / 2] + values[count / 2]) / 2 : NAN;
}
