/* Grace periods of the whole process, from liburcu. Any thread may make any call. */
#ifndef UK_PLATFORM_GRACE_H
#define UK_PLATFORM_GRACE_H

#include <stdbool.h>

/* False in the child of a fork, where a lost thread may hold one of liburcu's locks. Its own fork
 * hooks are no help: they miss one lock, and only one user in a process may call them. */
bool uk_grace_works(void);
void uk_grace_after_fork(void);

/* Brackets a few instructions that never wait. So a grace period is always short. */
void uk_grace_enter(void);
void uk_grace_leave(void);

/* Outside such a bracket. Each bracket either ends before this returns, or sees all that the caller
 * did before the call. */
void uk_grace_wait(void);

#endif
