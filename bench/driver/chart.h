/* Line charts in SVG, over evenly spaced, named positions. */
#ifndef BENCH_CHART_H
#define BENCH_CHART_H

#include "driver/cases.h"

#include <stdio.h>

enum { MAX_SERIES = 16, MAX_POSITIONS = 32 };

struct series {
    struct label name;
    size_t colour;
    bool is_reference;                    /* drawn dashed and grey */
    struct summary points[MAX_POSITIONS]; /* those with a count of zero are absent */
};

struct chart {
    struct label title, x_title, y_title;
    bool logarithmic;
    struct label positions[MAX_POSITIONS];
    size_t position_count;
    struct series series[MAX_SERIES];
    size_t series_count;
};

/* Adds a point, and its series and position if they are new. Returns the series, or NULL if the
 * point is not positive or there is no room. */
struct series *chart_add(struct chart *chart, const char *series, const char *position,
                         struct summary point);

/* Writes text for SVG or HTML. */
void put_escaped(FILE *file, const char *text);

/* The chart must have a point. A whisker shows each point's least and most. */
void chart_write(const struct chart *chart, FILE *file);

#endif
