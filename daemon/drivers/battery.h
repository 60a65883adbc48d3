/* How long a battery will last, from a gauge that reports whole percents. Zeroed is a fresh start. */
#pragma once

struct battery_estimate {
    int lowest_pct; /* so far; a gauge flickers between neighbours. 0 before the first reading */
    int anchor_pct; /* reached at a known moment, unlike the first reading; 0 before any fall */
    double anchor_s, lowest_s;
};

void battery_note(struct battery_estimate *estimate, int pct, double now_s);

/* At the mean rate since the anchor. NaN until the gauge has fallen twice. */
double battery_left_s(const struct battery_estimate *estimate, double now_s);
