// Turns a stored entry into a response, with the same bytes as lib/engine/direct-answer.ts.
#ifndef FW_ANSWER_H
#define FW_ANSWER_H

#include "connection.h"

// Formats the headers that depend only on the server's limits.
void fw_answer_prepare(fw_server *server);

// Gathers the response; see fw_output_gather. Returns whether the connection stays open after it.
bool fw_answer_write(fw_connection *connection, const fw_head *request, fw_entry *entry);

#endif
