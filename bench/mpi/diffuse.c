/* Figure 9 of the paper. Whoever receives the one reference sends it on to `width` random ranks,
 * down to `depth`. A rank may draw itself: that needs no DEC, and is why the paper's FIFO count is
 * two thirds of its mutator count. */
#include "trial.h"

#include <stdlib.h>

static void receive(struct trial *trial, void *object, long depth)
{
    for (long i = 0; depth > 0 && i < trial->settings->width; i++)
        trial_send(trial, object, (int)(nrand48(trial->context) % trial->ranks), depth - 1);
    uk_release(object);
}

/* Stops adding once it is far too many. */
static uint64_t count_messages(const struct settings *settings)
{
    uint64_t total = 0, level = 1;
    for (long depth = 0; depth < settings->depth && total < UINT32_MAX; depth++) {
        level *= (uint64_t)settings->width;
        total += level;
    }
    return total;
}

struct figures run_diffuse(const struct settings *settings)
{
    unsigned short random[3] = {(unsigned short)(settings->seed >> 16),
                                (unsigned short)settings->seed};
    struct trial trial = {settings, .expected = count_messages(settings), .receive = receive,
                          .context = random};
    trial_begin(&trial);
    random[2] = (unsigned short)trial.rank;
    if (trial.rank == 0) {
        struct object *object = trial_new_object(&trial);
        object->is_first = true;
        receive(&trial, object, settings->depth);
    }
    return trial_end(&trial);
}
