/* The starting states: every heap with no collection running that keeps the invariants. That is
 * every graph, with each link strong or weak and each object rooted or not and held or not. */

hidden byte is_valid;

inline start_link(source, index, target, which_bit) {
    object[source].link[index] = link_bits(target, which_bit);
    object[source].linked = 1;
    object[target].count[which_bit]++
}

/* Renaming objects or reordering links changes nothing, so both are kept in order. */
#define sort_key(o) \
    ((((object[o].roots * 2 + object[o].held) * 2 + object[o].finalizable) * 16 + \
      object[o].count[0]) * 16 + object[o].count[1])

inline validate() {
    follow_strong_links();
    is_valid = true;
    each(i, OBJECTS) {
        when(IN(below[i], i) || !is_supported(i), is_valid = false);
        when(i > 0 && sort_key(i - 1) > sort_key(i), is_valid = false);
        when(object[i].link[0] > object[i].link[LINKS - 1], is_valid = false)
    }
    skip
}

inline clear_heap() {
    each(i, OBJECTS) {
        object[i].in_use = 0;
        object[i].roots = 0;
        object[i].held = 0;
        object[i].linked = 0;
        object[i].finalizable = 0;
        object[i].count[0] = 0;
        object[i].count[1] = 0;
        each(j, LINKS) { object[i].link[j] = 0 }
    }
#ifdef FINALIZATION
    peekable = 0;
#endif
    callback_due = 0;
    rooted = 0;
    fresh_queue = 0
}

inline choose_links(s) {
    each(l, LINKS) {
        if
        :: skip
        :: pick(o, ALL);
            pick(tag, 3);
            start_link(s, l, o, tag)
        fi
    }
}

inline choose_graph() {
    each(s, OBJECTS) {
        object[s].in_use = 1;
        if
        :: skip
        :: object[s].roots = 1; add(rooted, s)
        :: hold(s)
        :: object[s].roots = 1; add(rooted, s); hold(s)
        fi;
#ifdef FINALIZATION
        if
        :: skip
#ifdef FINALIZERS
        :: object[s].finalizable = 1; add(callback_due, s)
#endif
#ifdef READERS
        :: object[s].finalizable = 1; add(peekable, s)
#endif
#if defined(FINALIZERS) && defined(READERS)
        :: object[s].finalizable = 1; add(callback_due, s); add(peekable, s)
#endif
        fi;
#endif
        choose_links(s)
    }
}

/* P -> R -> A -> B -> C. P is rooted, its link is weak, and R has just lost its root. */
inline make_chain() {
    each(s, OBJECTS) {
        object[s].in_use = 1;
        when(s > 0, start_link(s - 1, 0, s, (s == 1)))
    }
    object[0].roots = 1;
    add(rooted, 0);
    hold(1)
}
