#include "graph/edge_list.h"

#include <cli.h>
#include <ctype.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "graph/names.h"
#include "graph/rows.h"
#include "graph/text_file.h"

/* How far down a header is looked for. Rows above it are a title. */
enum { MAX_PREAMBLE = 6 };

struct layout {
    size_t first_row; /* of edges; any header is just above */
    size_t from, to;  /* columns */
};

static const char *const column_names[][2] = {{"source", "target"},
                                              {"source", "destination"},
                                              {"source", "dest"},
                                              {"src", "dst"},
                                              {"src", "dest"},
                                              {"src", "tgt"},
                                              {"from", "to"},
                                              {"start", "end"},
                                              {"parent", "child"},
                                              {"origin", "destination"},
                                              {"1", "2"}};

/* "FromNodeId", "from_id" and "From" all name the column "from". */
static bool names_column(const char *field, const char *name)
{
    bool decorated = false;
    for (const char *rest = name; *field;) {
        if (!isalnum((unsigned char)*field) && !(*field & 0x80)) {
            field++;
        } else if (*rest && strncasecmp(field, rest, strlen(rest)) == 0) {
            field += strlen(rest);
            rest = "";
        } else if (strncasecmp(field, "node", 4) == 0 || strncasecmp(field, "name", 4) == 0) {
            field += 4;
            decorated = true;
        } else if (strncasecmp(field, "id", 2) == 0) {
            field += 2;
        } else {
            return false;
        }
        if (!*field)
            return !*rest && (decorated || isalpha((unsigned char)*name));
    }
    return false;
}

static size_t find_column(const struct table *table, size_t row, const char *name)
{
    for (size_t column = 0; column < table->rows[row].field_count; column++)
        if (names_column(field_at(table, row, column), name))
            return column;
    return SIZE_MAX;
}

static bool read_known_header(const struct table *table, size_t row, struct layout *layout)
{
    for (size_t i = 0; i < sizeof column_names / sizeof *column_names; i++) {
        size_t from = find_column(table, row, column_names[i][0]);
        size_t to = find_column(table, row, column_names[i][1]);
        if (from != SIZE_MAX && to != SIZE_MAX) {
            *layout = (struct layout){row + 1, from, to};
            return true;
        }
    }
    return false;
}

static bool has_number(const struct table *table, size_t row)
{
    for (size_t column = 0; column < table->rows[row].field_count; column++)
        if (is_number(field_at(table, row, column)))
            return true;
    return false;
}

/* A row of words is a header if, under one of them, there are only numbers. */
static bool heads_numbers(const struct table *table, size_t row)
{
    if (has_number(table, row) || row + 1 == table->row_count)
        return false;
    for (size_t column = 0; column < table->rows[row].field_count; column++) {
        size_t below = row + 1;
        while (below < table->row_count && is_number(field_at(table, below, column)))
            below++;
        if (below == table->row_count)
            return true;
    }
    return false;
}

/* A row that could be an edge is one, unless its words stand out in a file of numbers. */
static bool may_be_title(const struct table *table, size_t row)
{
    size_t last = table->row_count - 1;
    if (table->rows[row].field_count != table->rows[last].field_count || !*field_at(table, row, 1))
        return !is_number(field_at(table, row, 0));
    return !is_number(field_at(table, row, 0)) && is_number(field_at(table, last, 0));
}

static struct layout find_layout(const struct table *table, enum header header)
{
    struct layout layout = {header == HEADER_PRESENT, 0, 1};
    if (header == HEADER_PRESENT)
        read_known_header(table, 0, &layout);
    if (header != HEADER_DETECT)
        return layout;
    for (size_t row = 0; row < table->row_count && row < MAX_PREAMBLE; row++) {
        if (read_known_header(table, row, &layout))
            break;
        if (heads_numbers(table, row))
            return (struct layout){row + 1, 0, 1};
        if (!may_be_title(table, row))
            break;
    }
    return layout;
}

static const char *separator_name(char separator)
{
    switch (separator) {
    case ' ':
        return "spaces";
    case '\t':
        return "tabs";
    case ',':
        return "commas";
    case ';':
        return "semicolons";
    default:
        return "the file's separator";
    }
}

static size_t read_node(const struct table *table, struct names *names, size_t row, size_t column,
                        const char *end)
{
    const char *name = field_at(table, row, column);
    if (!*name)
        give_up("%s:%zu: the edge has no %s in column %zu; the line begins '%.40s', and columns "
                "are separated by %s",
                table->path, table->rows[row].line, end, column + 1, field_at(table, row, 0),
                separator_name(table->separator));
    const char *doubt = doubt_about(names, name);
    if (doubt)
        give_up("%s:%zu: the %s '%.40s' %s", table->path, table->rows[row].line, end, name, doubt);
    return number_of(names, name);
}

static struct edge_list read_edges(const struct table *table, struct layout layout)
{
    struct edge_list list = {.edges = allocate(table->row_count, sizeof *list.edges)};
    struct names names = {0};
    for (size_t row = layout.first_row; row < table->row_count; row++) {
        struct edge *edge = &list.edges[list.edge_count++];
        edge->from = read_node(table, &names, row, layout.from, "source");
        edge->to = read_node(table, &names, row, layout.to, "target");
    }
    list.node_count = names.count;
    list.header_line = layout.first_row ? table->rows[layout.first_row - 1].line : 0;
    free_names(&names);
    return list;
}

struct edge_list read_edge_list(const char *path, enum header header)
{
    char *text = read_text_file(path);
    /* The first row of a Matrix Market file is the size of the matrix. */
    if (header == HEADER_DETECT && strncmp(text, "%%MatrixMarket", 14) == 0)
        header = HEADER_PRESENT;
    struct table table = split_rows(text, path);
    if (table.row_count == 0)
        give_up("%s has no edges", path);
    struct edge_list list = read_edges(&table, find_layout(&table, header));
    if (list.edge_count == 0)
        give_up("%s has no edges below its header on line %zu; if that line is an edge, pass "
                "--header no",
                path, list.header_line);
    free(table.rows);
    free(table.fields);
    free(text);
    return list;
}
