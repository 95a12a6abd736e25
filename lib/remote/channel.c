#include "channel.h"

#include "failure.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

/* MPI keeps messages in order only if one receive could match both, so all have one tag. */
enum { TAG = 1 };

struct uk_parcel {
    struct uk_parcel *next;
    MPI_Request request;
    unsigned char bytes[];
};

bool uk_mpi_succeeded(int status, const char *call)
{
    if (status == MPI_SUCCESS)
        return true;
    char text[MPI_MAX_ERROR_STRING] = "";
    int length;
    MPI_Error_string(status, text, &length);
    return uk_remote_fail(EIO, "%s failed: %s", call, text);
}

static bool free_finished_sends(struct uk_channel *channel)
{
    while (channel->oldest) {
        struct uk_parcel *parcel = channel->oldest;
        int finished;
        if (!uk_mpi_succeeded(MPI_Test(&parcel->request, &finished, MPI_STATUS_IGNORE), "a send"))
            return false;
        if (!finished)
            break;
        channel->oldest = parcel->next;
        free(parcel);
    }
    return true;
}

/* Never refuses for the sake of a slow rank, which would hold up the messages to all others. */
static enum uk_transfer send_message(struct uk_transport *self, const struct uk_message *message)
{
    struct uk_channel *channel = (struct uk_channel *)self;
    struct uk_parcel *parcel = malloc(sizeof *parcel + message->size);
    if (!parcel)
        return UK_NOT_NOW;
    parcel->next = NULL;
    memcpy(parcel->bytes, message->bytes, message->size);
    if (!uk_mpi_succeeded(MPI_Isend(parcel->bytes, (int)message->size, MPI_BYTE, (int)message->peer,
                                    TAG, channel->comm, &parcel->request),
                          "MPI_Isend")) {
        free(parcel);
        return UK_BROKEN;
    }
    *(channel->oldest ? &channel->newest->next : &channel->oldest) = parcel;
    channel->newest = parcel;
    return UK_TRANSFERRED;
}

static bool post_receive(struct uk_channel *channel)
{
    return channel->receiving != MPI_REQUEST_NULL ||
           uk_mpi_succeeded(MPI_Irecv(channel->arrived, sizeof channel->arrived, MPI_BYTE,
                                      MPI_ANY_SOURCE, TAG, channel->comm, &channel->receiving),
                            "MPI_Irecv");
}

static enum uk_transfer receive_message(struct uk_transport *self, struct uk_message *message)
{
    struct uk_channel *channel = (struct uk_channel *)self;
    MPI_Status status;
    int arrived, size;
    if (!free_finished_sends(channel) || !post_receive(channel) ||
        !uk_mpi_succeeded(MPI_Test(&channel->receiving, &arrived, &status), "a receive"))
        return UK_BROKEN;
    if (!arrived)
        return UK_NOT_NOW;
    MPI_Get_count(&status, MPI_BYTE, &size);
    message->peer = (uint32_t)status.MPI_SOURCE;
    message->size = (size_t)size;
    memcpy(message->bytes, channel->arrived, message->size);
    return UK_TRANSFERRED;
}

void uk_channel_init(struct uk_channel *channel, MPI_Comm comm)
{
    *channel = (struct uk_channel){
        {send_message, receive_message}, comm, MPI_REQUEST_NULL, {0}, NULL, NULL};
}

void uk_channel_destroy(struct uk_channel *channel, bool all_received)
{
    if (channel->receiving != MPI_REQUEST_NULL) {
        MPI_Cancel(&channel->receiving);
        MPI_Wait(&channel->receiving, MPI_STATUS_IGNORE);
    }
    for (struct uk_parcel *parcel = channel->oldest, *next; parcel; parcel = next) {
        next = parcel->next;
        int finished = true;
        if (all_received)
            MPI_Wait(&parcel->request, MPI_STATUS_IGNORE);
        else
            MPI_Test(&parcel->request, &finished, MPI_STATUS_IGNORE);
        /* A send to a failed rank may never finish, and MPI may read its bytes until it does. */
        if (finished)
            free(parcel);
        else
            MPI_Request_free(&parcel->request);
    }
}
