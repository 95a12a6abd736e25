/* Markdown tables, padded so that they also read well in a terminal. */
#ifndef BENCH_TABLE_H
#define BENCH_TABLE_H

#include "driver/cases.h"

struct table {
    size_t columns;
    size_t text_columns; /* these come first and are aligned left */
    struct label *cells; /* row by row, the headings first */
    size_t cell_count;
};

void table_add(struct table *table, struct label cell);
void table_add_text(struct table *table, const char *text);

/* Prints the table under a heading and frees its cells. Empty columns are left out, and so is a
 * table without rows. `note` may be NULL. */
void table_finish(struct table *table, const char *heading, const char *note);

#endif
