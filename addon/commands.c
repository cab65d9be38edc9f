#include "commands.h"

#include "answer.h"
#include "input.h"
#include "output.h"

static uint32_t minus(uint32_t count, uint32_t less) {
  return count > less ? count - less : 0;
}

static void reset_on_close(fw_connection *connection) {
  uv_os_fd_t fd;
  struct linger none = {.l_onoff = 1, .l_linger = 0};
  if (uv_fileno((uv_handle_t *)&connection->socket, &fd) == 0)
    setsockopt(fd, SOL_SOCKET, SO_LINGER, &none, sizeof none);
}

static void run_on(fw_connection *connection, fw_command kind, uint32_t argument, fw_slice bytes) {
  switch (kind) {
    case FW_COMMAND_WRITE:
      fw_output_send(connection, bytes, NULL);
      connection->unanswered = minus(connection->unanswered, argument);
      connection->active_at = fw_now(connection);
      break;
    case FW_COMMAND_CONSUMED:
      connection->unconsumed = minus(connection->unconsumed, argument);
      break;
    case FW_COMMAND_CONFIRM:
      connection->confirm_when_flushed = true;
      break;
    case FW_COMMAND_PROBE:
      fw_output_probe(connection);
      break;
    case FW_COMMAND_END:
      // No stored answer may follow the end.
      fw_input_pass_through(connection);
      connection->end_when_flushed = true;
      break;
    case FW_COMMAND_CLOSE:
      connection->close_when_flushed = true;
      break;
    case FW_COMMAND_ABORT:
      if (argument) reset_on_close(connection);
      fw_connection_drop(connection);
      break;
    case FW_COMMAND_NO_DELAY:
      uv_tcp_nodelay(&connection->socket, (int)argument);
      break;
    case FW_COMMAND_KEEP_ALIVE:
      uv_tcp_keepalive(&connection->socket, argument > 0, argument);
      break;
    default:
      break;
  }
  fw_connection_settle(connection);
}

static void set_time(fw_server *server, fw_time time, uint32_t milliseconds) {
  switch (time) {
    case FW_TIME_HEAD:
      server->limits.head_timeout = milliseconds;
      break;
    case FW_TIME_IDLE:
      server->limits.idle_timeout = milliseconds;
      break;
    case FW_TIME_ADVERTISED_IDLE:
      server->limits.advertised_idle_timeout = milliseconds;
      fw_answer_prepare(server);
      break;
    case FW_TIME_SILENCE:
      server->limits.silence_timeout = milliseconds;
      break;
  }
}

void fw_commands_run(fw_server *server, fw_slice batch) {
  fw_record record;
  for (size_t at = 0; at + sizeof record <= batch.length; at += fw_padded(record.length)) {
    memcpy(&record, batch.data + at, sizeof record);
    at += sizeof record;
    if (record.length > batch.length - at) return;

    fw_command kind = (fw_command)(record.code & FW_KIND_MASK);
    if (kind == FW_COMMAND_CLOSE_IDLE) {
      server->draining = server->stopped_accepting;
      fw_connection_each(server, fw_connection_close_if_idle);
    } else if (kind == FW_COMMAND_ABORT_ALL) {
      fw_connection_each(server, fw_connection_drop);
    } else if (kind == FW_COMMAND_SET_TIME) {
      set_time(server, (fw_time)(record.code >> FW_ARGUMENT_SHIFT), record.slot);
    } else if (kind == FW_COMMAND_ADOPT) {
      fw_connection_adopt(server, (int)record.slot);
    } else {
      fw_connection *connection = fw_slots_find(&server->connections, record.slot, record.generation);
      fw_slice bytes = {batch.data + at, record.length};
      if (connection) run_on(connection, kind, record.code >> FW_ARGUMENT_SHIFT, bytes);
    }
  }
}
