// Divides a client's bytes into requests, and answers each from the stores or forwards it to JavaScript.
//
// A request is answered here only while JavaScript owes the connection nothing. That keeps the answers in order.
// The caller runs fw_connection_settle after each of these.
#ifndef FW_INPUT_H
#define FW_INPUT_H

#include "connection.h"

void fw_input_receive(fw_connection *connection, fw_slice bytes);

// Goes on with the requests that waited for the client to read.
void fw_input_resume(fw_connection *connection);

// Leaves the connection to Node's parser for good, starting with the bytes that are held.
void fw_input_pass_through(fw_connection *connection);

#endif
