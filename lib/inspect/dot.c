/* uk_dump_dot: the heap as a Graphviz graph. */
#include <string.h>
#include <unknot/inspect.h>

#include "inspect/report.h"
#include "memory/layout.h"

struct dump {
    FILE *out;
    const struct uk_collector *collector;
};

/* For the inside of a quoted label, where Graphviz also reads backslashes and entities. */
static void write_escaped(FILE *out, const char *text)
{
    for (const unsigned char *at = (const unsigned char *)text; *at; at++) {
        if (*at == '"' || *at == '\\')
            fprintf(out, "\\%c", *at);
        else if (*at == '&')
            fputs("&amp;", out);
        else if (*at < ' ' || *at == 0x7f)
            fprintf(out, "\\\\x%02x", *at);
        else
            fputc(*at, out);
    }
}

static void write_node(FILE *out, const uk_object *object)
{
    fprintf(out, "  \"%p\" [label=\"", uk_payload(object));
    write_escaped(out, uk_type_name(uk_kind_of(object)->type));
    fprintf(out, "\\n%p", uk_payload(object));
    if (uk_has(object, UK_PERMANENT))
        fputs("\\npermanent", out);
    else if (uk_roots_of(object) != 0)
        fprintf(out, "\\n%zu root%s", (size_t)uk_roots_of(object),
                uk_roots_of(object) == 1 ? "" : "s");
    fputs(uk_roots_of(object) != 0 ? "\", peripheries=2];\n" : "\"];\n", out);
}

static void write_edge(const struct dump *dump, const uk_object *object, const uk_link *link)
{
    uintptr_t bits = uk_link_read(link);
    const char *strength =
        dump->collector->link_strength ? dump->collector->link_strength(bits) : "strong";
    const char *style = strcmp(strength, "strong") == 0 ? "solid"
                        : strcmp(strength, "weak") == 0 ? "dashed"
                                                        : "dotted";
    fprintf(dump->out, "  \"%p\" -> \"%p\" [label=\"", uk_payload(object),
            uk_payload(uk_target(bits)));
    write_escaped(dump->out, uk_name_link(object, link).text);
    fprintf(dump->out, "\", class=%s, style=%s];\n", strength, style);
}

static bool write_object(uk_object *object, void *context)
{
    const struct dump *dump = context;
    const struct uk_kind *kind = uk_kind_of(object);
    write_node(dump->out, object);
    for (size_t index = 0; index < uk_link_count(kind, object); index++)
        if (uk_link_read(uk_link_at(kind, object, index)) != 0)
            write_edge(dump, object, uk_link_at(kind, object, index));
    return !ferror(dump->out);
}

static bool write_graph(FILE *out, uk_heap *heap, const void *unused)
{
    (void)unused;
    fputs("digraph heap {\n  node [shape=box];\n", out);
    bool whole = uk_each_object(&heap->memory, write_object, &(struct dump){out, heap->collector});
    fputs("}\n", out);
    return whole;
}

char *uk_dump_dot(uk_heap *heap)
{
    return uk_write_report(heap, "uk_dump_dot", write_graph, NULL);
}
