// Writes to a client. Bytes go straight to the kernel, and only what it does not take is queued.
// A failed write closes the connection, and writing to a closed one does nothing.
#ifndef FW_OUTPUT_H
#define FW_OUTPUT_H

#include "connection.h"

// Gathers bytes in the server's buffer, so that pipelined answers share a system call. fw_output_flush must follow
// before any other connection is served. If they lie in an entry, `owner` is that entry, and large ones are not copied.
void fw_output_gather(fw_connection *connection, fw_slice bytes, fw_entry *owner);
void fw_output_flush(fw_connection *connection);

// Sends what was gathered and then `bytes`, now.
void fw_output_send(fw_connection *connection, fw_slice bytes, fw_entry *owner);

// Writes no bytes, which fails if the client has reset the connection.
void fw_output_probe(fw_connection *connection);

#endif
