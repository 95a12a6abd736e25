/* The bytes of tokens and messages. docs/mpi.md gives the layouts. */
#ifndef UK_REMOTE_WIRE_H
#define UK_REMOTE_WIRE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    UK_WIRE_VERSION = 1,
    UK_TOKEN_BYTES = 48,
    UK_RECORD_BYTES = 32,
    UK_MESSAGE_BYTES = 2048 /* small enough for MPI to send without a handshake */
};

enum uk_protocol { UK_ANY_PROTOCOL, UK_REROOTING, UK_INDIRECT, UK_UNCOUNTED };

/* Names an object on every rank. An owner never uses an id twice. */
struct uk_reference {
    uint64_t id;
    uint32_t owner;
    enum uk_protocol protocol;
};

struct uk_token {
    struct uk_reference reference;
    uint64_t session;
    uint64_t serial; /* counts the tokens from this sender to this receiver */
    uint32_t sender, receiver;
    uint32_t chain;
};

enum uk_record_kind { UK_DEC = 1, UK_INC_DEC, UK_CANCEL };

/* A message is a series of these. */
struct uk_record {
    struct uk_reference reference;
    enum uk_record_kind kind;
    uint32_t chain; /* the length of the longest causality chain that ends with this record */
    /* DEC: the amount. INC_DEC: the rank to send the DEC to. CANCEL: the token's serial. */
    uint64_t argument;
};

struct uk_message {
    uint32_t peer; /* the destination or the source */
    size_t size;
    unsigned char bytes[UK_MESSAGE_BYTES];
};

void uk_token_write(const struct uk_token *token, unsigned char *bytes);

/* Fails with EBADMSG or EPROTO. */
bool uk_token_read(struct uk_token *token, const unsigned char *bytes);

/* Returns false if the message is full. */
bool uk_record_append(struct uk_message *message, const struct uk_record *record);

/* Reads the record at `offset` and returns its length, or 0 if it is malformed. */
size_t uk_record_read(const struct uk_message *message, size_t offset, struct uk_record *record);

#endif
