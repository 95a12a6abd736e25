/* The oracle's record of every object: whether it has been destroyed, and how many roots the
 * program holds. It lives outside the heap and outlasts the objects. */
#ifndef STRESS_LEDGER_H
#define STRESS_LEDGER_H

#include <pthread.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Names one object, even after its memory and its record have been reused. Always odd. */
typedef uint64_t node_id;

enum ledger_flag {
    LEDGER_PERMANENT = 1,
    LEDGER_FINALIZABLE = 2,
    LEDGER_FINALIZED = 4,
    LEDGER_NOTIFIED = 8 /* the holder of a death callback that has run */
};

/* The records that one thread fills and reuses. */
struct book {
    pthread_mutex_t lock; /* contended only in the book that finalizers share */
    uint32_t *pages;
    size_t page_count;
    size_t cursor; /* the next record to try */
    size_t filled; /* since the cursor last began again */
};

void book_open(struct book *book);
void book_close(struct book *book);

/* Records a new object with one root. */
node_id ledger_enter(struct book *book, void *object);

/* Add a root after the library gives it and drop it before the library hears, so that the ledger
 * never counts more than the library should. These two and ledger_set fault on a dead object. */
void ledger_add_root(node_id id);
void ledger_drop_root(node_id id);

/* Sets the flag, and says whether it was set already. */
bool ledger_set(node_id id, enum ledger_flag flag);

/* Faults unless the object may be destroyed now. */
void ledger_destroy(node_id id);

bool ledger_alive(node_id id);
bool ledger_rooted(node_id id);
bool ledger_has(node_id id, enum ledger_flag flag);

/* For an id that came by no synchronization, so that the object's birth may not be visible yet. If
 * this is true, the caller sees all that happened before the destruction. */
bool ledger_known_dead(node_id id);

/* The rest is for one thread, while no other adds objects or roots. */

void *ledger_object(node_id id);

/* Calls `visit` for each object that has not been destroyed. */
void ledger_each(void (*visit)(node_id id, void *context), void *context);

/* Marks the object, and says whether it already had this mark. Marks are never zero. */
bool ledger_mark(node_id id, uint64_t mark);

/* Lets permanent objects be destroyed, as their heap is about to be freed. */
void ledger_end_permanence(void);

/* Forgets everything. Books that are open must not be filled again. */
void ledger_clear(void);

#endif
