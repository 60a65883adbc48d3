/* Answers `port.list`. One scan runs at a time, off the loop, however many clients ask. */
#pragma once

struct registry;
struct rpc_call;
struct port_list;

struct port_list *port_list_create(struct registry *registry);
void port_list_answer(struct port_list *list, struct rpc_call *call);
/* Fails the calls that still wait. */
void port_list_destroy(struct port_list *list);
