#ifndef FW_COMMANDS_H
#define FW_COMMANDS_H

#include "server.h"

// Carries out a batch from JavaScript, on the server's thread. A command for a connection that is gone is ignored.
void fw_commands_run(fw_server *server, fw_slice batch);

#endif
