#include "server.h"

#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "answer.h"
#include "commands.h"
#include "connection.h"

static void close_handle(uv_handle_t *handle, void *unused) {
  (void)unused;
  if (!uv_is_closing(handle)) uv_close(handle, NULL);
}

static void on_connection(uv_stream_t *listener, int status) {
  if (status == 0) fw_connection_accept(listener->loop->data);
}

static void on_wake(uv_async_t *wake) {
  fw_server *server = wake->loop->data;
  // Read first, so that the commands posted before a flag was set run before it is obeyed.
  bool must_stop = atomic_load(&server->must_stop), must_stop_accepting = atomic_load(&server->must_stop_accepting);

  fw_channel_take_commands(&server->channel, &server->commands);
  fw_commands_run(server, fw_buffer_view(&server->commands));
  server->commands.length = 0;

  if (must_stop_accepting && !server->stopped_accepting) {
    server->stopped_accepting = true;
    close_handle((uv_handle_t *)&server->listener, NULL);
    uv_sem_post(&server->listener_closed);
  }
  if (must_stop) {
    fw_connection_each(server, fw_connection_drop);
    uv_walk(&server->loop, close_handle, NULL);
  }
}

// Whatever the loop has to say leaves in one batch, just before the thread would sleep.
static void on_before_poll(uv_prepare_t *prepare) {
  fw_server *server = prepare->loop->data;
  if (server->stopped_accepting && !server->drained && atomic_load(&server->connection_count) == 0) {
    server->drained = true;
    fw_channel_emit(&server->channel, (fw_record){.code = FW_EVENT_DRAINED}, FW_LITERAL(""));
  }
  fw_channel_publish(&server->channel);
}

static void on_sweep(uv_timer_t *timer) {
  fw_server *server = timer->loop->data;
  fw_connection_each(server, fw_connection_check_time);
  // Not after each batch: a run of large responses would have their pages mapped anew every time.
  fw_buffer_reset(&server->commands);
  fw_channel_trim(&server->channel);
  if (server->accept_is_due && !server->stopped_accepting) {
    server->accept_is_due = false;
    fw_connection_accept(server);
  }
}

static void run(void *context) {
  fw_server *server = context;
  uv_run(&server->loop, UV_RUN_DEFAULT);
}

static int start_loop(fw_server *server, const fw_listen_options *options) {
  uv_loop_t *loop = &server->loop;
  uint32_t interval = server->limits.sweep_interval;
  loop->data = server;
  int error = fw_listener_open(loop, &server->listener, options, on_connection);
  if (!error) error = uv_async_init(loop, &server->wake, on_wake);
  if (!error) error = uv_prepare_init(loop, &server->before_poll);
  if (!error) error = uv_prepare_start(&server->before_poll, on_before_poll);
  if (!error) error = uv_timer_init(loop, &server->sweep);
  if (!error) error = uv_timer_start(&server->sweep, on_sweep, interval, interval);
  if (!error) {
    fw_describe_endpoint(&server->listener, uv_tcp_getsockname, server->endpoint);
    error = uv_thread_create(&server->thread, run, server);
  }
  if (error) {
    uv_walk(loop, close_handle, NULL);
    uv_run(loop, UV_RUN_DEFAULT);
  }
  return error;
}

int fw_server_start(const fw_listen_options *options, fw_limits limits, fw_catalog *catalog,
                    void (*notify)(void *context), void *context, fw_server **started) {
  fw_server *server = calloc(1, sizeof *server);
  if (!server) return UV_ENOMEM;
  server->limits = limits;
  server->catalog = fw_catalog_retain(catalog);
  fw_answer_prepare(server);

  int error;
  if ((error = fw_channel_init(&server->channel, notify, context))) goto free_server;
  if ((error = uv_sem_init(&server->listener_closed, 0))) goto free_channel;
  if ((error = uv_loop_init(&server->loop))) goto free_semaphore;
  if ((error = start_loop(server, options))) goto close_loop;
  *started = server;
  return 0;

close_loop:
  uv_loop_close(&server->loop);
free_semaphore:
  uv_sem_destroy(&server->listener_closed);
free_channel:
  fw_channel_free(&server->channel);
free_server:
  fw_catalog_release(catalog);
  free(server);
  return error;
}

bool fw_server_post(fw_server *server, fw_slice commands) {
  if (!fw_channel_post(&server->channel, commands)) return false;
  uv_async_send(&server->wake);
  return true;
}

bool fw_server_adopt(fw_server *server, int fd) {
  int copy = fcntl(fd, F_DUPFD_CLOEXEC, 0);
  if (copy < 0) return false;
  fw_record command = {.code = FW_COMMAND_ADOPT, .slot = (uint32_t)copy};
  if (fw_server_post(server, (fw_slice){(const char *)&command, sizeof command})) return true;
  close(copy);
  return false;
}

// libuv sends nothing if a relaxed load finds a wake pending. On ARM that load may overtake the store of the flag, and
// the thread could then use up the pending wake without seeing the flag, and sleep on.
static void wake_for_flag(fw_server *server) {
  atomic_thread_fence(memory_order_seq_cst);
  uv_async_send(&server->wake);
}

void fw_server_stop_accepting(fw_server *server) {
  if (atomic_exchange(&server->must_stop_accepting, true)) return;
  wake_for_flag(server);
  uv_sem_wait(&server->listener_closed);
}

void fw_server_destroy(fw_server *server) {
  // The thread takes this lock before it obeys, so it cannot close `wake` while that is being signalled.
  uv_mutex_lock(&server->channel.lock);
  atomic_store(&server->must_stop, true);
  wake_for_flag(server);
  uv_mutex_unlock(&server->channel.lock);
  uv_thread_join(&server->thread);

  uv_loop_close(&server->loop);
  uv_sem_destroy(&server->listener_closed);
  fw_channel_free(&server->channel);
  fw_slots_free(&server->connections);
  fw_buffer_free(&server->commands);
  fw_catalog_release(server->catalog);
  free(server);
}
