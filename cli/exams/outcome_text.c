#include "cli/exams/outcome_text.h"

#include <stdio.h>

#include "base/json.h"
#include "cli/text_table.h"

void print_warnings(const cJSON *warnings)
{
    const cJSON *warning;
    cJSON_ArrayForEach (warning, warnings)
        printf("warning (%s): %s\n", json_text(warning, "reason"), json_text(warning, "message"));
}

void print_dips(const cJSON *dips, double origin)
{
    if (cJSON_GetArraySize(dips) == 0)
        return;

    struct text_table table;
    text_table_init(&table, "DIP\tSTART (s)\tLENGTH (s)\tLEVEL (%)\tLOWEST (%)\tDEPTH\tAREA (%*s)");

    int number = 0;
    const cJSON *dip;
    cJSON_ArrayForEach (dip, dips) {
        text_table_add(&table, "%d", ++number);
        text_table_add(&table, "%.0f", json_number(dip, "from") - origin);
        text_table_add(&table, "%.0f", json_number(dip, "to") - json_number(dip, "from"));
        text_table_add_member(&table, dip, "level_pct");
        text_table_add_member(&table, dip, "lowest_pct");
        text_table_add_member(&table, dip, "depth_pct");
        text_table_add(&table, "%.0f", json_number(dip, "area_pct_s"));
    }
    putchar('\n');
    text_table_print(&table);
}
