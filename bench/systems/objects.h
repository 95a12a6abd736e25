/* The operations that workloads are written in. Each runner compiles the same workloads against
 * one of the headers below, so that they inline to what a user of that system would write.
 *
 *   struct node { long value; edge left, right; }
 *   struct vertex { long value; }    and edges_of(vertex), an array
 *   CELL_TYPE(name, edges)           declares a type of vertex with a fixed number of edges
 *   cell_new(name, value)            one of those, with one root; cell_of gives the vertex
 *   cell_peek(edge)                  as edge_peek, for a vertex
 *   vertex_new(edges)                a vertex of any size; not for shared_ptr
 *   root                             a reference that the program holds; node_of gives the node
 *   node_new, record_new             a node with one root; a record may be read while it is cut
 *   root_drop(root)                  gives the root up
 *   root_move(to, from)              hands a root to a variable that has given its own up
 *   node_free(node)                  the manual free; nothing where the system frees
 *   edge_peek(edge)                  the target, which must stay reachable
 *   edge_hold(edge)                  the same, with a root
 *   edge_store(owner, edge, root)    the caller keeps the root
 *   edge_give(owner, edge, root)     the caller gives the root up
 *   edge_copy(owner, edge, from)     points `edge` where `from` points
 *   edge_clear(owner, edge)
 *   edge_publish(owner, edge, root)  edge_give for an edge that other threads read
 *   edge_load(owner, edge)           edge_hold for an edge that another thread may cut
 *   read_begin, read_end             between these, edge_read may follow such an edge; it returns
 *                                    a root that must not be dropped
 *   roots_new, roots_free            an array of roots outside the heap
 *   numbers_new, numbers_free        an array of doubles in the heap
 *
 * FREES_BY_HAND and FREES_CYCLES tell a workload what it has to take apart itself. */
#ifndef BENCH_OBJECTS_H
#define BENCH_OBJECTS_H

#if defined(BENCH_UNKNOT)
#include "systems/counted.h"
#elif defined(__cplusplus)
#include "systems/shared.h"
#else
#include "systems/raw.h"
#endif

#endif
