#include "connection.h"

#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "input.h"

// Reading stops while JavaScript holds this much. It must exceed CONSUMED_STEP in lib/engine/native/protocol.ts.
enum { FORWARD_WINDOW = 256 * 1024 };

static void on_closed(uv_handle_t *handle) {
  fw_connection *connection = handle->data;
  fw_buffer_free(&connection->held);
  free(connection);
}

static void on_allocate(uv_handle_t *handle, size_t suggested, uv_buf_t *buffer) {
  (void)suggested;
  fw_server *server = handle->loop->data;
  *buffer = uv_buf_init(server->read_buffer, sizeof server->read_buffer);
}

static bool is_idle(const fw_connection *connection) {
  return !connection->passthrough && connection->unanswered == 0;
}

static void on_peer_ended(fw_connection *connection) {
  connection->peer_ended = true;
  // Node's parser says what a request that was cut short deserves.
  if (connection->held.length > 0 || connection->body.state != FW_BODY_ENDED) fw_input_pass_through(connection);
  if (is_idle(connection)) {
    connection->close_when_flushed = true;
  } else {
    fw_connection_emit(connection, FW_EVENT_END, 0, FW_LITERAL(""));
  }
}

static void on_read(uv_stream_t *stream, ssize_t count, const uv_buf_t *buffer) {
  fw_connection *connection = stream->data;
  if (count > 0) {
    connection->active_at = fw_now(connection);
    fw_input_receive(connection, (fw_slice){buffer->base, (size_t)count});
  } else if (count == UV_EOF) {
    on_peer_ended(connection);
  } else if (count < 0) {
    fw_connection_abort(connection, (int)count);
  }
  fw_connection_settle(connection);
}

// NULL when memory runs out.
static fw_connection *create(fw_server *server) {
  fw_connection *connection = calloc(1, sizeof *connection);
  if (!connection || uv_tcp_init(&server->loop, &connection->socket) != 0) {
    free(connection);
    return NULL;
  }
  connection->socket.data = connection;
  connection->server = server;
  return connection;
}

// `error` is that of giving the connection its descriptor.
static void start(fw_connection *connection, int error) {
  fw_server *server = connection->server;
  if (error || !fw_slots_add(&server->connections, connection, &connection->slot, &connection->generation)) {
    uv_close((uv_handle_t *)&connection->socket, on_closed);
    return;
  }
  atomic_fetch_add(&server->connection_count, 1);
  fw_connection_settle(connection);
}

void fw_connection_accept(fw_server *server) {
  fw_connection *connection = create(server);
  if (!connection) {
    // libuv accepts no more until this one is taken, so the sweep tries again.
    server->accept_is_due = true;
    return;
  }
  start(connection, uv_accept((uv_stream_t *)&server->listener, fw_stream(connection)));
}

void fw_connection_adopt(fw_server *server, int fd) {
  fw_connection *connection = create(server);
  int error = connection ? uv_tcp_open(&connection->socket, fd) : UV_ENOMEM;
  if (error) {
    close(fd);
  } else {
    error = uv_tcp_nodelay(&connection->socket, 1);
  }
  if (connection) start(connection, error);
}

void fw_connection_each(fw_server *server, void (*visit)(fw_connection *connection)) {
  for (uint32_t slot = 0; slot < server->connections.capacity; slot++) {
    fw_connection *connection = server->connections.slots[slot].item;
    if (connection) visit(connection);
  }
}

static void announce(fw_connection *connection) {
  char text[2 * FW_ENDPOINT_SIZE];
  fw_describe_endpoint(&connection->socket, uv_tcp_getpeername, text);
  size_t length = strlen(text);
  text[length++] = '\n';
  fw_describe_endpoint(&connection->socket, uv_tcp_getsockname, text + length);
  connection->announced = true;
  fw_connection_emit(connection, FW_EVENT_OPEN, 0, (fw_slice){text, strlen(text)});
}

void fw_connection_emit(fw_connection *connection, fw_event kind, uint32_t argument, fw_slice bytes) {
  if (connection->closed) return;
  if (!connection->announced) announce(connection);
  fw_record record = {kind | argument << FW_ARGUMENT_SHIFT, connection->slot, connection->generation, 0};
  fw_channel_emit(&connection->server->channel, record, bytes);
}

static void on_flushed(fw_connection *connection) {
  if (connection->confirm_when_flushed) fw_connection_emit(connection, FW_EVENT_FLUSHED, 0, FW_LITERAL(""));
  uv_os_fd_t fd;
  if (connection->end_when_flushed && uv_fileno((uv_handle_t *)&connection->socket, &fd) == 0) shutdown(fd, SHUT_WR);
  connection->confirm_when_flushed = connection->end_when_flushed = false;
  if (connection->close_when_flushed) fw_connection_drop(connection);
}

static void update_reading(fw_connection *connection) {
  bool wanted = !connection->peer_ended && !connection->close_when_flushed && !connection->stalled &&
                connection->unconsumed < FORWARD_WINDOW;
  if (wanted == connection->reading) return;
  connection->reading = wanted;
  // Time in which the server did not listen is not held against the client.
  connection->active_at = connection->head_began_at = fw_now(connection);
  int error = wanted ? uv_read_start(fw_stream(connection), on_allocate, on_read) : uv_read_stop(fw_stream(connection));
  if (error) fw_connection_abort(connection, error);
}

void fw_connection_settle(fw_connection *connection) {
  if (connection->closed) return;
  if (connection->server->draining && is_idle(connection)) connection->close_when_flushed = true;
  if (connection->stalled && fw_queued(connection) == 0) fw_input_resume(connection);
  if (!connection->closed && fw_queued(connection) == 0) on_flushed(connection);
  if (!connection->closed) update_reading(connection);
}

// What the kernel has taken and the client has not acknowledged, or 0 if the system does not say.
static size_t unacknowledged(fw_connection *connection) {
  uv_os_fd_t fd;
  int count = 0;
  if (uv_fileno((uv_handle_t *)&connection->socket, &fd) != 0) return 0;
#ifdef SO_NWRITE
  socklen_t size = sizeof count;
  int error = getsockopt(fd, SOL_SOCKET, SO_NWRITE, &count, &size);
#else
  int error = ioctl(fd, TIOCOUTQ, &count);
#endif
  return error ? 0 : (size_t)count;
}

static bool has_stopped_reading(fw_connection *connection, uint64_t now) {
  if (fw_queued(connection) == 0) return false;
  // The kernel asks for more only when a third of its buffer is free, so a slow client's progress shows there alone.
  size_t undelivered = fw_queued(connection) + unacknowledged(connection);
  if (undelivered != connection->send_mark) {
    connection->send_mark = undelivered;
    connection->send_moved_at = now;
  }
  return now - connection->send_moved_at >= connection->server->limits.send_timeout;
}

static bool exceeds(uint64_t elapsed, uint32_t limit) {
  return limit > 0 && elapsed >= limit;
}

// JavaScript acts on it, so that the app's own 'clientError' and 'timeout' listeners have their say.
static void report_timeout(fw_connection *connection, fw_event kind) {
  fw_input_pass_through(connection);
  fw_connection_emit(connection, kind, 0, FW_LITERAL(""));
}

void fw_connection_check_time(fw_connection *connection) {
  const fw_limits *limits = &connection->server->limits;
  uint64_t now = fw_now(connection);
  if (has_stopped_reading(connection, now)) {
    fw_connection_drop(connection);
    return;
  }
  // Node times the requests of a connection that passes through.
  if (connection->passthrough || !connection->reading) return;

  bool awaits_head = connection->held.length > 0 || !connection->has_served;
  uint64_t silent_for = is_idle(connection) && fw_queued(connection) == 0 ? now - connection->active_at : 0;
  // As on Node's server, the limit for an idle connection takes the place of the one for silence after a response.
  bool is_kept_alive = connection->has_served && limits->idle_timeout;
  if (awaits_head && exceeds(now - connection->head_began_at, limits->head_timeout)) {
    report_timeout(connection, FW_EVENT_HEAD_TIMEOUT);
  } else if (!is_kept_alive && exceeds(silent_for, limits->silence_timeout)) {
    report_timeout(connection, FW_EVENT_SILENCE);
  } else if (!awaits_head && exceeds(silent_for, limits->idle_timeout)) {
    fw_connection_drop(connection);
  }
}

void fw_connection_close_if_idle(fw_connection *connection) {
  if (!is_idle(connection)) return;
  connection->close_when_flushed = true;
  fw_connection_settle(connection);
}

void fw_connection_abort(fw_connection *connection, int error) {
  if (connection->closed) return;
  if (connection->announced) fw_connection_emit(connection, FW_EVENT_CLOSED, (uint32_t)-error, FW_LITERAL(""));
  connection->closed = true;
  fw_slots_remove(&connection->server->connections, connection->slot);
  atomic_fetch_sub(&connection->server->connection_count, 1);
  uv_close((uv_handle_t *)&connection->socket, on_closed);
}

void fw_connection_drop(fw_connection *connection) {
  fw_connection_abort(connection, 0);
}
