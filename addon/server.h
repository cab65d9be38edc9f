// A listening socket and its connections, served by one thread with a libuv loop of its own.
#ifndef FW_SERVER_H
#define FW_SERVER_H

#include <time.h>

#include "catalog.h"
#include "channel.h"
#include "listener.h"
#include "slots.h"

enum { FW_READ_BUFFER_SIZE = 64 * 1024, FW_WRITE_BUFFER_SIZE = 64 * 1024 };

// In bytes and milliseconds. A time of 0 is no limit.
typedef struct {
  uint32_t head;
  uint32_t head_timeout;
  uint32_t idle_timeout;
  uint32_t advertised_idle_timeout;
  uint32_t silence_timeout;  // Node's `server.timeout`.
  uint32_t send_queue;
  uint32_t send_timeout;
  uint32_t sweep_interval;
} fw_limits;

typedef struct {
  // Fixed before the thread starts, or safe for both threads.
  fw_catalog *catalog;
  char endpoint[FW_ENDPOINT_SIZE];
  fw_channel channel;
  uv_thread_t thread;
  uv_async_t wake;
  uv_sem_t listener_closed;
  atomic_bool must_stop_accepting;
  atomic_bool must_stop;
  atomic_uint connection_count;

  // The thread's own.
  fw_limits limits;
  uv_loop_t loop;
  uv_tcp_t listener;
  uv_prepare_t before_poll;
  uv_timer_t sweep;
  fw_slots connections;
  fw_buffer commands;
  bool accept_is_due;
  bool stopped_accepting;
  bool draining;  // Connections close as they fall idle.
  bool drained;
  time_t date_second;
  char date_line[96];
  char keep_alive_lines[80];

  // One connection is served at a time, so all share these, and an idle one has no buffer.
  size_t gathered;
  char write_buffer[FW_WRITE_BUFFER_SIZE];
  char read_buffer[FW_READ_BUFFER_SIZE];
} fw_server;

// Everything here is called from JavaScript's thread.

// Binds, listens and starts the thread. Returns a libuv error, or 0 and the server in `started`.
int fw_server_start(const fw_listen_options *options, fw_limits limits, fw_catalog *catalog,
                    void (*notify)(void *context), void *context, fw_server **started);

// Hands a batch of commands to the thread. False when memory runs out.
bool fw_server_post(fw_server *server, fw_slice commands);
// Serves a connection that was accepted elsewhere, through a copy of `fd`. False when descriptors or memory run out.
bool fw_server_adopt(fw_server *server, int fd);

// Returns once the port is free. From the next FW_COMMAND_CLOSE_IDLE on, connections close as they fall idle.
// FW_EVENT_DRAINED follows the last.
void fw_server_stop_accepting(fw_server *server);

// Runs the commands already posted, drops every connection, joins the thread and frees the server.
void fw_server_destroy(fw_server *server);

#endif
