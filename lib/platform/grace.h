/* Grace periods of the whole process, from liburcu. Any thread may make any call. */
#ifndef UK_PLATFORM_GRACE_H
#define UK_PLATFORM_GRACE_H

/* Brackets a few instructions that never wait. So a grace period is always short. */
void uk_grace_enter(void);
void uk_grace_leave(void);

/* Outside such a bracket. Each bracket either ends before this returns, or sees all that the caller
 * did before the call. */
void uk_grace_wait(void);

void uk_grace_before_fork(void);
void uk_grace_after_fork_in_parent(void);
void uk_grace_after_fork_in_child(void);

#endif
