/* An interpreter's frames on the heap, for each thread. A frame links to the one that encloses it
 * and to its boxed argument. Every other frame defines a closure, which links back to it. Now and
 * then a closure escapes to a global variable, and keeps its frames for a while. */
#include "workloads/programs/program.h"

enum { GLOBALS = 4096, CALL_DEPTH = 7, EVALUATIONS = 20000, ESCAPES_ONE_IN = 16 };
enum { ENCLOSING, ARGUMENT, FUNCTION };

CELL_TYPE(frame, 3);
CELL_TYPE(closure, 1);
CELL_TYPE(box, 1);
CELL_TYPE(global_variables, GLOBALS);

struct interpreter {
    struct vertex *globals;
    struct dice dice;
};

/* Each argument is one less than the enclosing frame's. */
static void call_escaped(const struct vertex *function)
{
    const struct vertex *frame = cell_peek(&edges_of(function)[0]);

    for (long wanted = function->value; wanted <= CALL_DEPTH; wanted++) {
        const struct vertex *argument = frame ? cell_peek(&edges_of(frame)[ARGUMENT]) : NULL;
        expect("a captured argument", argument ? (uint64_t)argument->value : 0, (uint64_t)wanted);
        frame = frame ? cell_peek(&edges_of(frame)[ENCLOSING]) : NULL;
    }
}

static void define(struct interpreter *interpreter, struct vertex *frame, long argument)
{
    struct vertex *function = cell_new(closure, argument);
    edge_store(function, &edges_of(function)[0], frame);
    if (roll(&interpreter->dice, ESCAPES_ONE_IN) == 0) {
        edge *variable = &edges_of(interpreter->globals)[roll(&interpreter->dice, GLOBALS)];
        if (cell_peek(variable))
            call_escaped(cell_peek(variable));
        edge_store(interpreter->globals, variable, function);
    }
    edge_give(frame, &edges_of(frame)[FUNCTION], function);
    expect("a closure's argument", (uint64_t)function->value, (uint64_t)argument);
}

/* Returns the number of calls. */
static size_t evaluate(struct worker *worker, struct interpreter *interpreter,
                       struct vertex *enclosing, long argument)
{
    struct vertex *current = cell_new(frame, 0);
    edge_store(current, &edges_of(current)[ENCLOSING], enclosing);
    edge_give(current, &edges_of(current)[ARGUMENT], cell_new(box, argument));
    if (argument % 2 != 0)
        define(interpreter, current, argument);
    size_t calls = 1;
    for (int i = 0; argument > 1 && i < 2; i++)
        calls += evaluate(worker, interpreter, current, argument - 1);
    root_drop(current);
    if (argument == 3)
        tick(worker);
    return calls;
}

static size_t closures_pass(struct worker *worker, void *state, size_t evaluations)
{
    size_t calls = 0;
    for (size_t i = 0; i < evaluations; i++)
        calls += evaluate(worker, state, NULL, CALL_DEPTH);
    return calls;
}

void run_closures(struct worker *worker)
{
    struct interpreter interpreter = {cell_new(global_variables, 0), dice_of(worker)};
    measure(worker, closures_pass, &interpreter, scaled(worker, EVALUATIONS));
    root_drop(interpreter.globals);
}
