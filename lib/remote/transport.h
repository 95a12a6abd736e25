/* All that the protocol asks of a network: messages arrive, once, and in order between any two
 * ranks. Neither call waits, and they are never made by two threads at once. */
#ifndef UK_REMOTE_TRANSPORT_H
#define UK_REMOTE_TRANSPORT_H

#include "wire.h"

enum uk_transfer {
    UK_TRANSFERRED,
    UK_NOT_NOW, /* nothing has arrived, or there is no room to send */
    UK_BROKEN   /* for good; uk_remote_fail has been told why */
};

struct uk_transport {
    enum uk_transfer (*send)(struct uk_transport *self, const struct uk_message *message);
    enum uk_transfer (*receive)(struct uk_transport *self, struct uk_message *message);
};

#endif
