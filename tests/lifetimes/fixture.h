/* What the tests of finalizers, weak references and read sections share. */
#ifndef TESTS_LIFETIMES_FIXTURE_H
#define TESTS_LIFETIMES_FIXTURE_H

#include <pthread.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <unknot.h>

#define SCALED(count) ((count) / (SANITIZED ? 10 : 1))

struct node {
    uk_link next, side;
    long intact; /* from `make` until `destroy` */
    long finalized;
    void (*action)(struct node *node); /* what its finalizer does, if anything */
    uk_weak *weak;                     /* freed with it */
};

/* All count their callbacks below. The last three have finalizers. */
extern const uk_type plain_type, peekable_type, final_type, final_peekable_type, keep_type;

extern uk_heap *heap;
extern bool has_threads;
extern atomic_long made, finalized, destroyed;

/* For callbacks and other threads, where cmocka cannot be used. A failure fails the test. */
#define EXPECT(condition) ((condition) ? (void)0 : note_failure(#condition, __FILE__, __LINE__))
void note_failure(const char *condition, const char *file, int line);
long failure_count(void);

/* Waits for another thread to make it true. The limit only turns a hang into a failure. */
#define AWAIT(condition)                                                                           \
    for (int naps_ = 0; !(condition) && keep_waiting(&naps_, #condition, __FILE__, __LINE__);)     \
    continue
bool keep_waiting(int *naps, const char *condition, const char *file, int line);
void nap(long microseconds);

void finalize_node(void *object);
void destroy_node(void *object);
bool is_intact(const struct node *node);
struct node *next_of(const struct node *node);

/* Each returns the first node, which has the only root. */
struct node *make(const uk_type *type);
struct node *make_sized(const uk_type *type, size_t size);
struct node *make_chain(const uk_type *type, long length);
struct node *make_ring(const uk_type *type, long length);

/* Allocates enough garbage that the heap polls for work. */
void allocate_a_while(void);

/* Replaces the heap by one with these options as well. */
void use_options(const char *options);
void free_heap(void);
uint64_t stat_of(const char *name);

pthread_t start_thread(void *(*run)(void *), void *argument);

/* A thread that stays in a read section until it is told to leave. */
void start_reader(void);
void stop_reader(void);

/* A finalizer's action that waits for `unblocked`. */
extern atomic_long blocked;
extern atomic_bool unblocked;
void block(struct node *node);

/* Each test gets a fresh heap, which must be sound afterwards and destroy each node once. */
int set_up(void **state);
int tear_down(void **state);
#define WITH(test, options)                                                                        \
    {                                                                                              \
#test " (" options ")", test, set_up, tear_down, options                                   \
    }
#define THREADED(test) WITH(test, "threads=2")
#define BOTH(test) WITH(test, "threads=0"), THREADED(test)

#endif
