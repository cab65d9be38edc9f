// One client's connection: its life, its time limits, and what JavaScript hears of it. Used by the thread alone.
#ifndef FW_CONNECTION_H
#define FW_CONNECTION_H

#include "body.h"
#include "server.h"

typedef struct {
  uv_tcp_t socket;
  fw_server *server;
  uint32_t slot;
  uint32_t generation;

  fw_buffer held;       // Input not dealt with yet: part of a head, or requests that wait for the client to read.
  fw_body body;         // Of the request that was forwarded last.
  uint32_t unanswered;  // Forwarded requests whose response is not complete.
  uint32_t unconsumed;  // Forwarded bytes that JavaScript may still hold.

  uint64_t active_at;
  uint64_t head_began_at;
  uint64_t send_moved_at;
  size_t send_mark;  // What we and the kernel would hold now if nothing had left since `send_moved_at`.

  bool announced;  // JavaScript has an object for it.
  bool has_served;
  bool passthrough;
  bool upgrade_offered;  // By the request that was forwarded last.
  bool reading;
  bool stalled;  // `held` waits for the client to read.
  bool peer_ended;
  bool confirm_when_flushed;
  bool end_when_flushed;
  bool close_when_flushed;
  bool closed;  // Its memory lasts until the end of the loop turn.
} fw_connection;

static inline uv_stream_t *fw_stream(fw_connection *connection) {
  return (uv_stream_t *)&connection->socket;
}

static inline size_t fw_queued(const fw_connection *connection) {
  return connection->socket.write_queue_size;
}

static inline uint64_t fw_now(const fw_connection *connection) {
  return uv_now(&connection->server->loop);
}

void fw_connection_accept(fw_server *server);
// Takes over the descriptor of a connection that was accepted elsewhere, and closes it if that fails.
void fw_connection_adopt(fw_server *server, int fd);
void fw_connection_each(fw_server *server, void (*visit)(fw_connection *connection));

// Sends an event, after FW_EVENT_OPEN if it is the first.
void fw_connection_emit(fw_connection *connection, fw_event kind, uint32_t argument, fw_slice bytes);

// Does whatever the state now calls for: what waited for an empty queue, and starting or stopping to read.
void fw_connection_settle(fw_connection *connection);

void fw_connection_check_time(fw_connection *connection);
void fw_connection_close_if_idle(fw_connection *connection);
// These two close at once. `error` is a libuv error for JavaScript to report.
void fw_connection_abort(fw_connection *connection, int error);
void fw_connection_drop(fw_connection *connection);

#endif
