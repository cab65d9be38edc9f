#include "listener.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

typedef union {
  struct sockaddr any;
  struct sockaddr_in v4;
  struct sockaddr_in6 v6;
} socket_address;

// The libuv of Node 20 has no flag for it.
static int share_port(uv_tcp_t *listener) {
  uv_os_fd_t fd;
  int on = 1, error = uv_fileno((uv_handle_t *)listener, &fd);
  if (error) return error;
  return setsockopt(fd, SOL_SOCKET, SO_REUSEPORT, &on, sizeof on) ? uv_translate_sys_error(errno) : 0;
}

int fw_listener_open(uv_loop_t *loop, uv_tcp_t *listener, const fw_listen_options *options, uv_connection_cb accept) {
  if (options->address[0] == '\0') return uv_tcp_init(loop, listener);
  socket_address address;
  bool is_v6 = strchr(options->address, ':') != NULL;
  int error = is_v6 ? uv_ip6_addr(options->address, (int)options->port, &address.v6)
                    : uv_ip4_addr(options->address, (int)options->port, &address.v4);
  if (!error) error = uv_tcp_init_ex(loop, listener, is_v6 ? AF_INET6 : AF_INET);
  if (!error && options->reuse_port) error = share_port(listener);
  // Accepted sockets inherit it, on Linux and on macOS, which saves a system call for each.
  if (!error) error = uv_tcp_nodelay(listener, 1);
  if (!error) error = uv_tcp_bind(listener, &address.any, is_v6 && options->ipv6_only ? UV_TCP_IPV6ONLY : 0);
  if (!error) error = uv_listen((uv_stream_t *)listener, (int)options->backlog, accept);
  return error;
}

void fw_describe_endpoint(const uv_tcp_t *socket, int (*get)(const uv_tcp_t *, struct sockaddr *, int *),
                          char text[FW_ENDPOINT_SIZE]) {
  socket_address address;
  int length = sizeof address;
  char name[INET6_ADDRSTRLEN], zone[UV_IF_NAMESIZE + 1] = "";
  text[0] = '\0';
  if (get(socket, &address.any, &length) != 0 || uv_ip_name(&address.any, name, sizeof name) != 0) return;

  bool is_v6 = address.any.sa_family == AF_INET6;
  size_t zone_size = sizeof zone - 1;
  if (is_v6 && address.v6.sin6_scope_id && uv_if_indextoiid(address.v6.sin6_scope_id, zone + 1, &zone_size) == 0) {
    zone[0] = '%';
  }
  snprintf(text, FW_ENDPOINT_SIZE, "%s%s %d", name, zone, ntohs(is_v6 ? address.v6.sin6_port : address.v4.sin_port));
}
