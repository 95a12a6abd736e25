/* Reads a list of edges, as people and their programs save them. */
#ifndef STRESS_EDGE_LIST_H
#define STRESS_EDGE_LIST_H

#include <stddef.h>

enum header { HEADER_DETECT, HEADER_PRESENT, HEADER_ABSENT };

struct edge {
    size_t from, to;
};

struct edge_list {
    struct edge *edges; /* the caller frees it */
    size_t edge_count;  /* never zero */
    size_t node_count;
    size_t header_line; /* or zero */
};

/* Gives up, naming the line and the cause, on a file that it cannot read. */
struct edge_list read_edge_list(const char *path, enum header header);

#endif
