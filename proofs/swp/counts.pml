/* counts.h, cascade.c and the end of an object's life in lib/threads/destroy.c. */

#define strong_links(o) object[o].count[object[o].which]
#define has_plain_link(o) (object[o].count[0] || object[o].count[1])
#define is_marked(o) (object[o].count[PHANTOM] != 0)
#define is_supported(o) (object[o].roots || strong_links(o) || object[o].held)
#define has_no_counts(o) (!object[o].roots && !has_plain_link(o) && !is_marked(o))

/* Without MAJORS any collection may take any candidate, so the flag would decide nothing. */
#if defined(MAJORS) && !defined(NO_COSTLY)
#define set_costly(o) object[o].costly = 1
#else
#define set_costly(o) skip
#endif

/* A mark or which-bit that means nothing is zeroed, so that equal states look equal. */
inline count_down(o, tag) {
    require(exact_counts, object[o].count[tag] != 0);
    object[o].count[tag]--;
    when(!is_marked(o), object[o].mark = 0);
    when(!has_plain_link(o), object[o].which = 0)
}

inline drop_root(o) {
    require(exact_counts, object[o].roots != 0);
    object[o].roots--
}

/* Leaves in below[o] the objects that strong links lead to from o. */
hidden byte below[OBJECTS], pass, each_object, each_link, each_bits;
inline follow_strong_links() {
    each(each_object, OBJECTS) { below[each_object] = 0 }
    each(pass, OBJECTS) {
        each(each_object, OBJECTS) {
            each(each_link, LINKS) {
                each_bits = object[each_object].link[each_link];
                when(each_bits && tag_of(each_bits) == object[target_of(each_bits)].which,
                    below[each_object] = below[each_object] | BIT(target_of(each_bits)) |
                                         below[target_of(each_bits)])
            }
        }
    }
    skip
}

/* Any link may be weak, and any that closes no strong cycle may be strong. ranks.pml shows that the
 * code chooses within that. The choice is made before a step, and cleared after it. */
bit weakly;
inline choose_strength() {
    if
    :: weakly = 0
    :: weakly = 1
    fi
}

#if defined(ALWAYS_STRONG)
#define may_be_strong(s, o) (s != o)
#elif defined(STRONG_SELF_LINK)
#define may_be_strong(s, o) (!IN(below[o], s))
#else
#define may_be_strong(s, o) (s != o && !IN(below[o], s))
#endif

inline count_new_link(source, index, target) {
    follow_strong_links();
    new_tag = object[target].which ^ (weakly || !may_be_strong(source, target));
    object[target].count[new_tag]++;
    object[source].linked = 1;
    object[source].link[index] = link_bits(target, new_tag)
}

#define needs_notice(o) (object[o].phantomized && !object[o].queued)
#define is_decided(o) (collection[marked_collection(o)].phase == CLEAN_UP)

/* notice_live and uk_swp_requeue. */
inline notice(o) {
#ifdef NO_NOTICE
    skip
#else
    when(needs_notice(o),
        require(dead_unreachable, !is_decided(o));
        object[o].queued = 1;
        add(collection[marked_collection(o)].work.notices, o))
#endif
}

inline hold(o) {
    object[o].held = 1;
    if
    :: object[o].costly -> add(costly_queue, o)
    :: else -> add(fresh_queue, o)
    fi
}

inline set_dying(o) {
    object[o].linked = 0;
    object[o].held = 0;
    object[o].phantomized = 0;
    object[o].costly = 0;
    object[o].dying = 1
}

#ifdef NO_HOLD_OF_MEMBERS
#define may_hold(o) (!object[o].held && !object[o].phantomized)
#else
#define may_hold(o) (!object[o].held)
#endif

/* With uk_swp_die_slowly. */
inline settle(o, by_collection) {
    if
    :: object[o].roots || strong_links(o)
    :: !object[o].roots && !strong_links(o) && !has_no_counts(o) ->
        when(may_hold(o), when(by_collection, set_costly(o)); hold(o))
#ifndef NO_FINALIZATION_AT_ZERO
    :: has_no_counts(o) && object[o].finalizable ->
        object[o].condemned = 1;
        when(!object[o].held, hold(o))
#endif
    :: else ->
#ifndef NO_LISTED
        object[o].listed = object[o].held;
#endif
        set_dying(o);
        add(dying_queue, o)
    fi
}

inline drop_link(old) {
    peer = target_of(old);
    count_down(peer, tag_of(old));
    settle(peer, false)
}

inline free_slot(o) {
    object[o].in_use = 0;
    object[o].dying = 0;
    object[o].destroyed = 0
}

#define is_alive(o) (object[o].in_use && !object[o].destroyed)

/* uk_dispose, with the destroy callback. */
inline dispose(o) {
    require(freed_once, is_alive(o) && has_no_counts(o) && !IN(reachable | condemned_set, o));
    require(intact, !object[o].finalizable && !IN(callback_due, o));
    object[o].condemned = 0;
    if
    :: object[o].listed -> object[o].destroyed = 1
    :: else -> free_slot(o)
    fi
}

inline unlist(o) {
    object[o].listed = 0;
    when(object[o].destroyed, free_slot(o))
}

/* Leaves the cursor on the object's next link, or at LINKS. An empty link takes no step. */
#define AT(o) object[o].cursor
inline skip_empty_links(o) {
    do
    :: AT(o) < LINKS && object[o].link[AT(o)] == 0 -> AT(o)++
    :: else -> break
    od;
    skip
}

/* Under calls that never stop, a free choice could pass over the first object for ever. The proof
 * assumes that no entry is passed over, so there the lowest goes first. */
#if defined(LIVENESS) && !defined(CALLS)
#define NEXT_DYING (dying_queue & ~(dying_queue - 1))
#else
#define NEXT_DYING dying_queue
#endif

/* uk_swp_cascade, on any number of threads: each step is of any dying object. */
proctype cascade() {
    byte o;
end:
    do
    :: atomic {
        pick(o, NEXT_DYING);
        d_step {
            skip_empty_links(o);
            if
            :: AT(o) < LINKS ->
                bits = object[o].link[AT(o)];
                require(one_collection, is_plain(bits));
                object[o].link[AT(o)] = 0;
                drop_link(bits)
            :: else ->
                remove(dying_queue, o);
                dispose(o)
            fi;
            AT(o) = 0;
            o = 0
        }
    }
    od
}
