/* Decides which USB adapter is a device's. A device is bound to the first adapter that it opens. That one is
 * known by its serial number where no other has the same, and otherwise by its socket. These functions only
 * compare, and run on the loop. */
#pragma once

#include <cjson/cJSON.h>
#include <sys/queue.h>

#include "daemon/ports/survey.h"

struct binding {
    bool is_set;
    /* The port's name is a socket, or a link of the user's, and may come to mean another adapter. */
    bool follows_name;
    struct adapter_identity identity;  /* its socket is empty once it is in doubt */
    char left_socket[USB_SOCKET_SIZE]; /* the socket that it was last followed from, if it was */
    char name[PORT_TEXT_SIZE];         /* what `port.list` called it */
};

/* What one device asks for, and what it has. */
struct claim {
    const char *device;
    struct port_address address;
    struct binding binding;
    struct binding opening; /* becomes the binding if its port opens */
    LIST_ENTRY(claim) entry;
};

struct identities {
    LIST_HEAD(, claim) claims;
    cJSON *shared_serials; /* a member "VID:PID:SERIAL" for each that was ever seen in two sockets at once */
    /* Each tells of something that must survive a restart. */
    void (*serial_is_shared)(void *data, const char *key);
    void (*binding_changed)(void *data, const struct claim *claim);
    void *data;
};

/* Learns from every scan which serial numbers are shared, and puts in doubt a device that may have followed
 * the wrong one. */
void identities_note_twins(struct identities *all, const struct adapter_list *adapters);
/* Whether its serial number is taken to be its alone. */
bool identity_is_unique(const struct identities *all, const struct adapter_identity *identity);
/* The name that means this adapter and no other, now and after a twin has arrived. */
void identity_name_port(const struct identities *all, const struct adapter *adapter,
                        char name[PORT_TEXT_SIZE]);
/* The device, other than `asking`, that has this adapter, or NULL. `asking` may be NULL. */
const struct claim *identity_find_owner(const struct identities *all, const struct adapter *adapter,
                                        const struct claim *asking);

/* On success `*chosen` points into the survey, or is NULL for a terminal that is no USB adapter's. */
bool identity_choose(const struct identities *all, const struct claim *claim, const struct survey *survey,
                     const struct adapter **chosen, struct problem *problem);
/* The claim's binding once it has this adapter. */
struct binding identity_bind(const struct identities *all, const struct claim *claim,
                             const struct adapter *adapter, bool follows_name);

/* Whether the name may fit several adapters: a link in by-id, or a USB identity without a socket. */
bool identity_name_may_be_shared(const struct port_address *address);
/* Whether the name is a link in by-path, or a USB identity with a socket. */
bool identity_name_is_socket(const struct port_address *address);
/* Whether the device's adapter turned out to have a twin, in such a way that either may be its own. */
bool identity_is_in_doubt(const struct claim *claim, struct problem *problem);
/* Another device whose adapter looks like this claim's and is not in its socket, or NULL. */
const struct claim *identity_find_unplugged_twin(const struct identities *all, const struct claim *claim,
                                                 const struct adapter_identity *identity,
                                                 const struct adapter_list *adapters);
