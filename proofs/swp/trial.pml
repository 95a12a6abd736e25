/* uk_swp_try, in one step since it keeps all its locks. It may get the locks of any set of objects.
 * An exit stays here in its source, which is left dying. The cascade's short way needs no model: it
 * is steps of the general one with nothing in between. */

hidden byte members, unvisited, support, uncounted[OBJECTS];

#define plain_links_to(o) (object[o].count[0] + object[o].count[1])
#ifdef TRIAL_IGNORES_MARKS
#define can_uncount(o) IN(lockable, o)
#else
#define can_uncount(o) (IN(lockable, o) && !is_marked(o))
#endif
#ifdef TRIAL_IGNORES_SUPPORT
#define IS_DEAD (!unvisited)
#else
#define IS_DEAD (!unvisited && support == 0)
#endif
#define may_join(o) (!object[o].costly && !object[o].finalizable)

inline uncount_links(source) {
    each(j, LINKS) {
        bits = object[source].link[j];
        peer = target_of(bits);
        when(is_plain(bits) && can_uncount(peer),
            object[peer].count[tag_of(bits)]--;
            add(uncounted[source], j);
            if
            :: IN(members, peer) -> support--
            :: !IN(members, peer) && !is_supported(peer) ->
                add(members, peer);
                add(unvisited, peer);
                support = support + plain_links_to(peer)
            :: else -> skip
            fi)
    }
    skip
}

inline try_candidate() {
    members = BIT(o);
    unvisited = members;
    support = plain_links_to(o);
    each(i, OBJECTS) { uncounted[i] = 0 }
    each(k, OBJECTS) {
        each(i, OBJECTS) {
            when(IN(unvisited, i) && may_join(i), remove(unvisited, i); uncount_links(i))
        }
    }
    each(i, OBJECTS) {
        each(j, LINKS) {
            bits = object[i].link[j];
            if
            :: IN(uncounted[i], j) && IS_DEAD -> object[i].link[j] = 0
            :: IN(uncounted[i], j) && !IS_DEAD -> object[target_of(bits)].count[tag_of(bits)]++
            :: else -> skip
            fi
        }
    }
    each(i, OBJECTS) {
        when(IS_DEAD && IN(members, i), set_dying(i); remove(fresh_queue, i); add(dying_queue, i));
        when(!has_plain_link(i), object[i].which = 0)
    }
    skip
}

proctype trial() {
    byte o, lockable;
end:
    do
    :: atomic {
        pick(o, fresh_queue);
        select(lockable : 0 .. ALL);
        d_step {
            when(!object[o].dying && can_uncount(o) && !object[o].roots && !strong_links(o),
                try_candidate());
            o = 0;
            lockable = 0
        }
    }
    od
}
