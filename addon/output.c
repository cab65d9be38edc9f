#include "output.h"

#include <stdlib.h>

enum { LARGEST_GATHERED = 16 * 1024 };

typedef struct {
  uv_write_t request;
  fw_entry *owner;  // Keeps the bytes alive, even past eviction. NULL when they are in `copy`.
  char copy[];
} queued_write;

static uv_buf_t as_buffer(fw_slice bytes) {
  return (uv_buf_t){.base = (char *)bytes.data, .len = bytes.length};
}

static void release(queued_write *write) {
  fw_entry_release(write->owner);
  free(write);
}

static void on_written(uv_write_t *request, int status) {
  fw_connection *connection = request->handle->data;
  release(FW_CONTAINER(request, queued_write, request));
  if (status < 0) fw_connection_abort(connection, status);
  connection->active_at = fw_now(connection);
  fw_connection_settle(connection);
}

static void enqueue(fw_connection *connection, fw_slice bytes, fw_entry *owner) {
  if (bytes.length == 0 || connection->closed) return;
  queued_write *write = malloc(sizeof *write + (owner ? 0 : bytes.length));
  if (!write) {
    fw_connection_abort(connection, UV_ENOMEM);
    return;
  }
  write->owner = owner ? fw_entry_retain(owner) : NULL;
  if (!owner) bytes.data = memcpy(write->copy, bytes.data, bytes.length);

  if (fw_queued(connection) == 0) {
    connection->send_mark = 0;
    connection->send_moved_at = fw_now(connection);
  }
  connection->send_mark += bytes.length;
  uv_buf_t buffer = as_buffer(bytes);
  int error = uv_write(&write->request, fw_stream(connection), &buffer, 1, on_written);
  if (error) {
    release(write);
    fw_connection_abort(connection, error);
  }
}

// Returns how many bytes the kernel took, which is none while others are queued.
static size_t try_write(fw_connection *connection, const uv_buf_t *buffers, unsigned count) {
  int written = uv_try_write(fw_stream(connection), buffers, count);
  if (written < 0 && written != UV_EAGAIN) fw_connection_abort(connection, written);
  return written > 0 ? (size_t)written : 0;
}

static fw_slice unwritten(fw_slice bytes, size_t *written) {
  size_t count = *written < bytes.length ? *written : bytes.length;
  *written -= count;
  return (fw_slice){bytes.data + count, bytes.length - count};
}

void fw_output_send(fw_connection *connection, fw_slice bytes, fw_entry *owner) {
  fw_slice gathered = {connection->server->write_buffer, connection->server->gathered};
  connection->server->gathered = 0;
  uv_buf_t buffers[2];
  unsigned count = 0;
  if (gathered.length > 0) buffers[count++] = as_buffer(gathered);
  if (bytes.length > 0) buffers[count++] = as_buffer(bytes);
  if (count == 0 || connection->closed) return;

  size_t written = try_write(connection, buffers, count);
  enqueue(connection, unwritten(gathered, &written), NULL);
  enqueue(connection, unwritten(bytes, &written), owner);
}

void fw_output_gather(fw_connection *connection, fw_slice bytes, fw_entry *owner) {
  fw_server *server = connection->server;
  if (bytes.length > LARGEST_GATHERED || bytes.length > sizeof server->write_buffer - server->gathered) {
    fw_output_send(connection, bytes, owner);
  } else {
    memcpy(server->write_buffer + server->gathered, bytes.data, bytes.length);
    server->gathered += bytes.length;
  }
}

void fw_output_flush(fw_connection *connection) {
  fw_output_send(connection, FW_LITERAL(""), NULL);
}

void fw_output_probe(fw_connection *connection) {
  uv_buf_t nothing = as_buffer(FW_LITERAL(""));
  try_write(connection, &nothing, 1);
}
