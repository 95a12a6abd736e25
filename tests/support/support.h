/* What the cmocka suites share: a node type that counts its deaths, shapes, and child processes. */
#ifndef TESTS_SUPPORT_H
#define TESTS_SUPPORT_H

#include <setjmp.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include <cmocka.h>
#include <unknot/inspect.h>

#if defined(__has_feature)
#define HAS_FEATURE(name) __has_feature(name)
#else
#define HAS_FEATURE(name) 0
#endif
#if defined(__SANITIZE_THREAD__) || HAS_FEATURE(thread_sanitizer)
#define UNDER_TSAN 1
#else
#define UNDER_TSAN 0
#endif

struct node {
    long value;
    uk_link next, other;
};

static atomic_long destroyed;

static inline void count_death(void *object)
{
    (void)object;
    destroyed++;
}

static const uk_type node_type = {UK_LAYOUT(struct node, next, other), .destroy = count_death};

/* For threads and child processes, where cmocka's assertions cannot be used. */
#define REQUIRE(condition)                                                                         \
    ((condition)                                                                                   \
         ? (void)0                                                                                 \
         : (fprintf(stderr, "%s:%d: failed: %s\n", __FILE__, __LINE__, #condition), abort()))

static inline uk_heap *new_heap(const char *options)
{
    uk_heap *heap = uk_heap_new(&(uk_config){.options = options});
    REQUIRE(heap);
    destroyed = 0;
    return heap;
}

static inline void *new_object(uk_heap *heap, const uk_type *type)
{
    void *object = uk_new(heap, type);
    REQUIRE(object);
    return object;
}

static inline struct node *new_node(uk_heap *heap)
{
    return new_object(heap, &node_type);
}

/* Returns its first node, with the only root. */
static inline struct node *new_ring(uk_heap *heap, size_t nodes)
{
    struct node *first = new_node(heap);
    struct node *last = first;
    for (size_t i = 1; i < nodes; i++) {
        uk_give(last, &last->next, new_node(heap));
        last = uk_peek(&last->next);
    }
    uk_store(last, &last->next, first);
    return first;
}

/* A ring with back links in `other`. A root that moves by those leaves a candidate behind each
 * time, and the whole ring hangs from it. */
static inline struct node *new_wheel(uk_heap *heap, size_t nodes)
{
    struct node *first = new_ring(heap, nodes), *node = first;
    for (size_t i = 0; i < nodes; i++) {
        struct node *next = uk_peek(&node->next);
        uk_store(next, &next->other, node);
        node = next;
    }
    return first;
}

/* Takes over the root. */
static inline struct node *turn_wheel(struct node *at)
{
    struct node *previous = uk_load(at, &at->other);
    uk_release(at);
    return previous;
}

static inline void assert_contains(const char *text, const char *part)
{
    if (!text || !strstr(text, part))
        fail_msg("expected \"%s\" in \"%s\"", part, text ? text : "(null)");
}

/* Collects, verifies and counts. */
static inline void assert_survivors(uk_heap *heap, size_t count)
{
    uk_collect(heap);
    if (!uk_verify(heap))
        fail_msg("%s", uk_error());
    assert_int_equal(uk_object_count(heap), count);
}

static inline void free_empty_heap(uk_heap *heap)
{
    assert_survivors(heap, 0);
    uk_heap_free(heap);
}

/* The deadline only turns a hang into a failure. */
static inline bool eventually(atomic_long *counter, long at_least)
{
    for (int waits = 0; waits < 60000 && *counter < at_least; waits++)
        nanosleep(&(struct timespec){.tv_nsec = 1000000}, NULL);
    return *counter >= at_least;
}

struct outcome {
    int status;
    char errors[1024];
};

/* Runs `body` in a child process that exits with zero after it. */
static inline struct outcome run_in_child(void (*body)(void))
{
    struct outcome outcome = {0};
    int ends[2];
    fflush(NULL);
    REQUIRE(pipe(ends) == 0);
    pid_t child = fork();
    REQUIRE(child >= 0);
    if (child == 0) {
        dup2(ends[1], STDERR_FILENO);
        signal(SIGSEGV, SIG_DFL); /* or cmocka would go on with its tests in the child */
        alarm(200);
        body();
        _exit(0);
    }
    close(ends[1]);
    FILE *errors = fdopen(ends[0], "r");
    outcome.errors[fread(outcome.errors, 1, sizeof outcome.errors - 1, errors)] = '\0';
    fclose(errors);
    REQUIRE(waitpid(child, &outcome.status, 0) == child);
    return outcome;
}

static inline void assert_child_succeeds(void (*body)(void))
{
    struct outcome outcome = run_in_child(body);
    if (outcome.status != 0 || outcome.errors[0])
        fail_msg("the child ended with status %#x: %s", outcome.status, outcome.errors);
}

#endif
