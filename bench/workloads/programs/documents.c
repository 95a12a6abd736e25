/* Documents whose elements link to their parent and to their document, and so are full of cycles.
 * `dom` renders parts of one large document again and again. In `mail`, threads post small ones to
 * each other. Each comes in two styles of building. */
#include "workloads/programs/program.h"

enum { FAN_OUT = 4, PARENT = FAN_OUT, DOCUMENT };
enum { DOM_DEPTH = 8, DOM_STEPS = 30000, BOXES = 1024, LETTER_DEPTH = 2, LETTERS = 150000 };

CELL_TYPE(element, FAN_OUT + 2);
CELL_TYPE(post_office, BOXES);

struct renderer {
    /* Whether links are made as a smart pointer's copy makes them, by a store and a release, and
     * the back links last. Otherwise the back links come first, and roots are handed over. */
    bool copies;
    struct vertex *shared;
    struct dice dice;
};

static void link_back(struct vertex *element, struct vertex *parent, struct vertex *document)
{
    edge_store(element, &edges_of(element)[PARENT], parent);
    edge_store(element, &edges_of(element)[DOCUMENT], document);
}

static void adopt(struct worker *worker, const struct renderer *renderer, struct vertex *document,
                  struct vertex *parent, size_t place, long depth);

/* An element's value is its depth. A document is its own first element. */
static root render(struct worker *worker, const struct renderer *renderer, struct vertex *document,
                   struct vertex *parent, long depth)
{
    struct vertex *made_now = cell_new(element, depth);
    if (!renderer->copies || !document)
        link_back(made_now, parent, document ? document : made_now);
    for (size_t place = 0; depth != 0 && place < FAN_OUT; place++)
        adopt(worker, renderer, document ? document : made_now, made_now, place, depth - 1);
    if (depth == LETTER_DEPTH)
        tick(worker);
    return made_now;
}

static void adopt(struct worker *worker, const struct renderer *renderer, struct vertex *document,
                  struct vertex *parent, size_t place, long depth)
{
    root child = render(worker, renderer, document, parent, depth);
    if (renderer->copies) {
        edge_store(parent, &edges_of(parent)[place], child);
        link_back(child, parent, document);
        root_drop(child);
    } else {
        edge_give(parent, &edges_of(parent)[place], child);
    }
}

static struct vertex *child_of(struct vertex *parent, size_t place)
{
    struct vertex *child = cell_peek(&edges_of(parent)[place]);
    expect("a child's link to its parent",
           child && cell_peek(&edges_of(child)[PARENT]) == parent &&
               child->value == parent->value - 1,
           true);
    return child;
}

static size_t elements_in(long depth)
{
    return depth < 0 ? 0 : 1 + FAN_OUT * elements_in(depth - 1);
}

static size_t dom_pass(struct worker *worker, void *state, size_t steps)
{
    struct renderer *renderer = state;
    struct vertex *document = renderer->shared;
    for (size_t i = 0; i < steps; i++) {
        struct vertex *at = document;
        for (long depth = 2 + (long)roll(&renderer->dice, 4); at->value > depth;)
            at = child_of(at, roll(&renderer->dice, FAN_OUT));
        adopt(worker, renderer, document, at, i % FAN_OUT, at->value - 1);
        tick(worker);
    }
    return steps;
}

static void dom(struct worker *worker, bool copies)
{
    long depth = 3;
    while (elements_in(depth) < scaled(worker, elements_in(DOM_DEPTH)))
        depth++;
    struct renderer renderer = {copies, NULL, dice_of(worker)};
    renderer.shared = render(worker, &renderer, NULL, NULL, depth);
    measure(worker, dom_pass, &renderer, scaled(worker, DOM_STEPS));
    expect_objects(worker, elements_in(depth) * worker->settings->threads);
    root_drop(renderer.shared);
}

static void post(struct worker *worker, const struct renderer *renderer, size_t box)
{
    struct vertex *office = renderer->shared;
    edge_publish(office, &edges_of(office)[box],
                 render(worker, renderer, NULL, NULL, LETTER_DEPTH));
}

static size_t mail_pass(struct worker *worker, void *state, size_t letters)
{
    struct renderer *renderer = state;
    for (size_t i = 0; i < letters; i++) {
        size_t box = roll(&renderer->dice, BOXES);
        root letter = edge_load(renderer->shared, &edges_of(renderer->shared)[box]);
        expect("the depth of a letter", (uint64_t)cell_of(letter)->value, LETTER_DEPTH);
        child_of(letter, i % FAN_OUT);
        root_drop(letter);
        post(worker, renderer, box);
    }
    return letters;
}

static void mail(struct worker *worker, bool copies)
{
    root office = worker->index == 0 ? cell_new(post_office, 0) : NULL;
    struct renderer renderer = {copies, share_cell(worker, &office), dice_of(worker)};
    for (size_t box = 0; worker->index == 0 && box < BOXES; box++)
        post(worker, &renderer, box);
    measure(worker, mail_pass, &renderer, scaled(worker, LETTERS));
    expect_objects(worker, 1 + BOXES * elements_in(LETTER_DEPTH));
    root_drop(office);
}

void run_dom(struct worker *worker)
{
    dom(worker, false);
}

void run_copied_dom(struct worker *worker)
{
    dom(worker, true);
}

void run_mail(struct worker *worker)
{
    mail(worker, false);
}

void run_copied_mail(struct worker *worker)
{
    mail(worker, true);
}
