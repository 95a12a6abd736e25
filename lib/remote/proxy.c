/* Proxies, and the finalization queue through which a site learns of their deaths. */
#include "tables.h"

#include <errno.h>
#include <stdlib.h>

struct proxy {
    struct uk_received *received;
};

/* A proxy dies on any thread, inside any heap call, perhaps after its site is gone. So its death
 * takes only this lock, which outlives all sites and under which nothing is called. */
static pthread_mutex_t deaths = PTHREAD_MUTEX_INITIALIZER;

void uk_received_free(struct uk_received *received)
{
    uk_weak_free(received->weak);
    free(received->last_dec);
    free(received);
}

static void destroy_proxy(void *object)
{
    struct uk_received *received = ((struct proxy *)object)->received;
    if (!received)
        return;
    pthread_mutex_lock(&deaths);
    struct uk_site *site = received->site;
    if (site) {
        received->dead = true;
        received->next_dead = site->dead;
        site->dead = received;
    }
    pthread_mutex_unlock(&deaths);
    if (!site)
        uk_received_free(received);
}

static const uk_type proxy_type = {.name = "uk_mpi proxy",
                                   .size = sizeof(struct proxy),
                                   .align = _Alignof(struct proxy),
                                   .destroy = destroy_proxy,
                                   .flags = UK_ACYCLIC};

static bool make_entry(struct proxy *proxy)
{
    struct uk_received *received = proxy->received = calloc(1, sizeof *received);
    if (!received)
        return false;
    received->last_dec = malloc(sizeof *received->last_dec);
    received->weak = uk_weak_new(proxy);
    return received->last_dec && received->weak;
}

void *uk_proxy_new(uk_heap *heap)
{
    struct proxy *proxy = uk_new(heap, &proxy_type);
    if (proxy && make_entry(proxy))
        return proxy;
    uk_release(proxy);
    uk_remote_fail(ENOMEM, "no memory for a proxy");
    return NULL;
}

struct uk_received *uk_proxy_adopt(struct uk_site *site, void *proxy)
{
    struct uk_received *received = ((struct proxy *)proxy)->received;
    received->site = site; /* needs no lock: the caller holds the only root */
    return received;
}

void uk_proxy_abandon(struct uk_received *received)
{
    pthread_mutex_lock(&deaths);
    bool dead = received->dead;
    received->site = NULL;
    pthread_mutex_unlock(&deaths);
    if (dead)
        uk_received_free(received);
}

struct uk_received *uk_proxy_take_dead(struct uk_site *site)
{
    pthread_mutex_lock(&deaths);
    struct uk_received *dead = site->dead;
    site->dead = NULL;
    pthread_mutex_unlock(&deaths);
    return dead;
}
