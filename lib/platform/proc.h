/* What Linux tells about the process in files. Nothing here allocates. */
#ifndef UK_PLATFORM_PROC_H
#define UK_PLATFORM_PROC_H

/* How many threads are left if the main thread has ended. Zero if it has not, or none can tell. */
unsigned uk_threads_after_main(void);

/* The cores' worth of time that the process's control groups allow, rounded up, or UINT_MAX.
 * `membership` is /proc/self/cgroup and `mount` is /sys/fs/cgroup, except in tests. */
unsigned uk_cpu_quota(const char *membership, const char *mount);

#endif
