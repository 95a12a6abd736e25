#include "memory/ownership.h"

void uk_enqueue_page(struct uk_page **ring, struct uk_page *page)
{
    page->next = *ring ? *ring : page;
    page->previous = *ring ? (*ring)->previous : page;
    page->next->previous = page->previous->next = page;
    if (!*ring)
        *ring = page;
    page->queued = true;
}

void uk_dequeue_page(struct uk_page **ring, struct uk_page *page)
{
    page->next->previous = page->previous;
    page->previous->next = page->next;
    if (*ring == page)
        *ring = page->next == page ? NULL : page->next;
    page->queued = false;
}

void uk_offer_shared(struct uk_page *page)
{
    uk_enqueue_page(&page->kind->roomy, page);
    uk_tally_add(&page->kind->roomy_count, 1);
}

void uk_withdraw_shared(struct uk_page *page)
{
    uk_dequeue_page(&page->kind->roomy, page);
    uk_tally_set(&page->kind->roomy_count, uk_tally_get(&page->kind->roomy_count) - 1);
}

void uk_make_shared(struct uk_page *page)
{
    uk_lock(&page->mutex); /* keeps allocators off it until it is shared */
    page->bin->pages--;
    if (page->queued) {
        uk_dequeue_page(&page->bin->roomy, page);
        uk_lock(&page->kind->mutex);
        uk_offer_shared(page);
        uk_unlock(&page->kind->mutex);
    }
    uk_atomic_store(&page->owner, 0, release); /* pairs with the loads of whoever finds it shared */
    uk_unlock(&page->mutex);
}

void uk_share_page(struct uk_allocator *allocator, struct uk_page *page)
{
    uintptr_t token = uk_atomic_load(&page->owner, acquire); /* pairs with uk_make_shared */
    if (token == 0 || token == uk_bias_token(&allocator->bias))
        return;
    struct uk_bias *bias = (struct uk_bias *)token;
    if (uk_bias_seize(bias))
        uk_bias_delay(bias);
    if (uk_atomic_load(&page->owner, relaxed) == token) /* ordered by the bias */
        uk_make_shared(page);
    uk_bias_give(bias, false);
}
