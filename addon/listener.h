// The listening socket, and socket addresses as text.
#ifndef FW_LISTENER_H
#define FW_LISTENER_H

#include <stdbool.h>
#include <stdint.h>
#include <uv.h>

enum { FW_ENDPOINT_SIZE = 96 };

typedef struct {
  const char *address;  // IPv4 or IPv6, not a host name. Empty for a server that only adopts connections.
  uint32_t port;
  uint32_t backlog;
  bool ipv6_only;
  bool reuse_port;
} fw_listen_options;

// Returns a libuv error, or 0. After an error `listener` may be a handle of the loop that must still be closed.
int fw_listener_open(uv_loop_t *loop, uv_tcp_t *listener, const fw_listen_options *options, uv_connection_cb accept);

// Writes "address port", or nothing if the socket has none. `get` is uv_tcp_getsockname or uv_tcp_getpeername.
void fw_describe_endpoint(const uv_tcp_t *socket, int (*get)(const uv_tcp_t *, struct sockaddr *, int *),
                          char text[FW_ENDPOINT_SIZE]);

#endif
