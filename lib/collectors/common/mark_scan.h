/* Synchronous mark-scan on the true counts: subtract the links of a subgraph, restore those of
 * whatever is still referred to, and take the rest. No other thread may be inside the gate. */
#ifndef UK_COLLECTORS_COMMON_MARK_SCAN_H
#define UK_COLLECTORS_COMMON_MARK_SCAN_H

#include "collectors/common/round.h"

/* Takes all the round's roots through each phase together, so its time is linear. It is from
 * Bacon and Rajan, "Concurrent Cycle Collection in Reference Counted Systems" (ECOOP 2001). */
void uk_mark_scan_all(struct uk_round *round);

/* Paints a GRAY or WHITE object BLACK and restores its links, and likewise all that it leads to. */
void uk_scan_black(struct uk_round *round, uk_object *object);

/* Adds the object to the dead, with all of its colour that it leads to. Their links have been
 * subtracted. */
void uk_collect_colour(struct uk_round *round, uk_object *object);

#endif
