/* The invariants, checked in every state. They recount from the links and lists; the collector's
 * steps never do. With HARM_ONLY only those that a user would feel are checked, so that a run
 * without some safeguard shows the damage and not just a step of the proof that fails. */

hidden byte pins[OBJECTS], home[OBJECTS], holds[OBJECTS];
hidden byte pending, recount[4], packets[COLLECTIONS];

inline survey_work(on_todo, in_notices, on_done, waiting) {
    pending = pending | on_todo | in_notices;
    each(k, OBJECTS) {
        peer = IN(on_todo, k) + (collection[ours].phase != CLEAN_UP && IN(on_done, k));
        pins[k] = pins[k] + peer;
        when(peer, home[k] = ours);
        holds[k] = holds[k] + IN(waiting, k)
    }
    skip
}

#define LISTS(w) w.members, w.notices, w.done, w.candidates

/* Finds each object's entries on all lists and in all packets. */
inline survey() {
    pending = 0;
    each(k, OBJECTS) {
        pins[k] = 0;
        holds[k] = IN(fresh_queue, k) + IN(costly_queue, k)
    }
    each(i, COLLECTIONS) {
        packets[i] = 0;
        ours = i;
        when(is_running(i), survey_work(LISTS(collection[i].work)))
    }
#ifdef COLLECTORS
    each(i, COLLECTORS) {
        when(!is_idle(i),
            ours = follow(packet[i].from);
            packets[ours]++;
            require(busy_exact, packet[i].step == collection[ours].phase);
            survey_work(LISTS(packet[i].work)))
    }
    each(i, COLLECTIONS) {
        require(busy_exact, collection[i].busy == packets[i]);
        require(busy_exact, !is_running(i) || follow(i) != i || packets[i] || has_work(i))
    }
#endif
    skip
}

#define phase_of(o) collection[marked_collection(o)].phase
#define will_be_visited(o) (object[o].phantomized || (phase_of(o) == RECOVER && IN(pending, o)))

inline check_link(source, target, tag) {
    recount[tag]++;
    require(linked, tag >= PHANTOM || object[source].linked || object[source].dying);
    require(rebuilding, tag < PHANTOM || (pins[source] && will_be_visited(source)));
    require(one_collection, tag != PHANTOM || home[source] == marked_collection(target))
}

inline check_counts(o) {
    recount[0] = 0;
    recount[1] = 0;
    recount[PHANTOM] = pins[o];
    recount[ANCHOR] = IN(rooted, o) + IN(condemned_set, o);
    each(k, OBJECTS) {
        each(j, LINKS) {
            bits = object[k].link[j];
            when(target_of(bits) == o, check_link(k, o, tag_of(bits)))
        }
    }
    each(k, MUTATORS) {
        when(target_of(detached_link[k]) == o, recount[tag_of(detached_link[k])]++)
    }
    require(exact_counts, recount[0] == object[o].count[0] && recount[1] == object[o].count[1]);
    require(exact_counts, recount[PHANTOM] == object[o].count[PHANTOM]);
    require(exact_counts, recount[ANCHOR] == object[o].roots)
}

inline check_flags(o) {
    require(freed_once, (is_alive(o) && !object[o].dying) || has_no_counts(o));
    require(supported,
        !object[o].in_use || is_supported(o) || object[o].phantomized || object[o].dying);
    require(held_listed, holds[o] == object[o].held + object[o].listed);
    require(one_collection, pins[o] <= 1 && (!pins[o] || home[o] == marked_collection(o)));
    require(one_collection, !object[o].phantomized || pins[o] || (is_marked(o) && is_decided(o)));
    when(object[o].phantomized,
        if
        :: phase_of(o) == PHANTOMIZE -> require(noticed, object[o].queued)
        :: phase_of(o) == RECOVER ->
            require(noticed, object[o].queued || !(is_supported(o) || has_plain_link(o)));
            require(noticed, object[o].queued == IN(pending, o));
            require(linked, object[o].held || !object[o].linked)
        :: else -> require(noticed, !object[o].queued && !object[o].held && !object[o].roots)
        fi)
}

#define NO_COLLECTION (!is_running(0) && !is_running(1) && !is_running(2))
#define AT_REST \
    (NO_COLLECTION && !(fresh_queue | costly_queue | dying_queue | condemned_set) && \
     !detached_link[0] && !detached_link[MUTATORS - 1])

#define IS_TORN_DOWN \
    (object[o].phantomized && is_decided(o) && !collection[marked_collection(o)].work.finalizes)

/* `closure` is what a reader may be looking at. */
inline check_harm(o) {
    require(freed_once, !IN(reachable, o) || is_alive(o));
    require(dead_unreachable, !IN(reachable, o) || !object[o].dying);
    require(dead_unreachable, !IN(reachable, o) || !object[o].phantomized || !is_decided(o));
#ifdef FINALIZATION
    require(intact, !IN(reachable, o) || !object[o].condemned);
    require(intact, !IN(closure, o) || (is_alive(o) && !object[o].dying && !IS_TORN_DOWN));
#endif
    require(no_leak, !AT_REST || IN(reachable, o) || !object[o].in_use)
}

proctype monitor() {
    do
    :: d_step {
#ifdef FINALIZATION
        find_view();
#endif
        each(i, OBJECTS) { check_harm(i) }
#ifndef HARM_ONLY
        survey();
        follow_strong_links();
        each(i, OBJECTS) {
            require(no_strong_cycle, !IN(below[i], i));
            require(no_phantom_left, !NO_COLLECTION || !is_marked(i));
            check_counts(i);
            check_flags(i)
        }
#endif
        skip
    }
    od
}
