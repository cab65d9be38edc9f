// Ties a server to JavaScript: it calls one function with each batch of events, and stops the server with the
// environment. Only JavaScript's thread uses it, but for fw_bridge_notify.
//
// A thread-safe function would do the same, but wakes Node's loop while it holds a lock that the loop needs at once.
// Where both threads share a core, that doubles the switches between them.
#ifndef FW_BRIDGE_H
#define FW_BRIDGE_H

#include "js.h"
#include "server.h"

typedef struct {
  fw_server *server;  // NULL once stopped.
  uv_async_t wake;
  int owners;  // JavaScript's handle and `wake`, which go in either order.
  napi_env env;
  napi_ref callback;
  napi_async_context async_context;
  napi_async_cleanup_hook_handle cleanup_hook;
  fw_buffer batch;
} fw_bridge;

// The caller owns it, and gives it up with fw_bridge_release. NULL when memory runs out.
fw_bridge *fw_bridge_create(napi_env env);
// Has the signature of a finalizer.
void fw_bridge_release(napi_env env, void *bridge, void *hint);

// Makes it ready for notifications. False with a pending exception.
bool fw_bridge_open(fw_bridge *bridge, napi_value callback);
// Destroys the server, if there is one. It may be called again.
void fw_bridge_close(fw_bridge *bridge);

// Tells JavaScript's thread that there are events.
void fw_bridge_notify(void *bridge);

#endif
