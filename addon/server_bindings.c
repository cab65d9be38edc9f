#include <stdlib.h>

#include "bindings.h"
#include "server.h"

static const napi_type_tag SERVER_TAG = {0x3f9a6e21c8d74b05, 0x8c42f1b7a0e3596d};

// Ties a server to JavaScript. But for `deliver`, only JavaScript's thread uses it.
typedef struct {
  int owners;  // The handle and the thread-safe function, which are finalized in either order.
  napi_threadsafe_function deliver;
  fw_server *server;  // NULL once stopped.
  fw_buffer batch;
} bridge;

static void release_bridge(napi_env env, void *data, void *hint) {
  (void)env, (void)hint;
  bridge *self = data;
  if (--self->owners > 0) return;
  fw_buffer_free(&self->batch);
  free(self);
}

static void notify(void *context) {
  bridge *self = context;
  napi_call_threadsafe_function(self->deliver, NULL, napi_tsfn_nonblocking);
}

static void deliver_batch(napi_env env, napi_value callback, void *context, void *unused) {
  (void)unused;
  bridge *self = context;
  // Without an environment, Node is discarding its queue and the bridge may be gone.
  if (!env || !self->server) return;
  fw_channel_take_events(&self->server->channel, &self->batch);
  napi_value receiver, batch = fw_js_make_buffer(env, fw_buffer_view(&self->batch));
  fw_buffer_reset(&self->batch);
  if (batch && napi_get_undefined(env, &receiver) == napi_ok) {
    napi_call_function(env, receiver, callback, 1, &batch, NULL);
  }
}

// Also the cleanup hook. It is added after the thread-safe function's own hook, and so runs before that.
static void stop_server(void *data) {
  bridge *self = data;
  fw_server_destroy(self->server);
  self->server = NULL;
  napi_release_threadsafe_function(self->deliver, napi_tsfn_abort);
}

static bool read_limits(napi_env env, napi_value object, fw_limits *limits) {
  return fw_js_uint32_property(env, object, "head", &limits->head) &&
         fw_js_uint32_property(env, object, "headTimeoutMs", &limits->head_timeout) &&
         fw_js_uint32_property(env, object, "idleCloseMs", &limits->idle_timeout) &&
         fw_js_uint32_property(env, object, "idleTimeoutMs", &limits->advertised_idle_timeout) &&
         fw_js_uint32_property(env, object, "sendQueue", &limits->send_queue) &&
         fw_js_uint32_property(env, object, "sendTimeoutMs", &limits->send_timeout) &&
         fw_js_uint32_property(env, object, "sweepIntervalMs", &limits->sweep_interval);
}

static bool read_options(napi_env env, napi_value object, fw_listen_options *options, char address[FW_ENDPOINT_SIZE]) {
  napi_value text;
  options->address = address;
  return fw_js_ok(env, napi_get_named_property(env, object, "address", &text)) &&
         fw_js_ok(env, napi_get_value_string_utf8(env, text, address, FW_ENDPOINT_SIZE, NULL)) &&
         fw_js_uint32_property(env, object, "port", &options->port) &&
         fw_js_uint32_property(env, object, "backlog", &options->backlog) &&
         fw_js_bool_property(env, object, "ipv6Only", &options->ipv6_only) &&
         fw_js_bool_property(env, object, "reusePort", &options->reuse_port);
}

static bool create_deliver(napi_env env, bridge *self, napi_value callback) {
  napi_value name = fw_js_make_latin1(env, FW_LITERAL("flintwork:engine"));
  if (!name || !fw_js_ok(env, napi_create_threadsafe_function(env, callback, NULL, name, 0, 1, self, release_bridge,
                                                              self, deliver_batch, &self->deliver))) {
    return false;
  }
  self->owners++;
  return true;
}

static napi_value start(napi_env env, napi_callback_info info) {
  napi_value args[4], failure;
  fw_listen_options options;
  fw_limits limits;
  char address[FW_ENDPOINT_SIZE];
  fw_catalog *catalog = fw_js_arguments(env, info, 4, args) ? fw_js_catalog(env, args[0]) : NULL;
  if (!catalog || !read_options(env, args[1], &options, address) || !read_limits(env, args[2], &limits)) return NULL;

  bridge *self = calloc(1, sizeof *self);
  if (!self) return fw_js_throw(env, "Out of memory");
  self->owners = 1;
  napi_value handle = fw_js_handle(env, &SERVER_TAG, self, release_bridge);
  if (!handle || !create_deliver(env, self, args[3])) return NULL;

  int error = fw_server_start(&options, limits, catalog, notify, self, &self->server);
  if (error) {
    napi_release_threadsafe_function(self->deliver, napi_tsfn_abort);
    return fw_js_ok(env, napi_create_int32(env, error, &failure)) ? failure : NULL;
  }
  if (fw_js_ok(env, napi_add_env_cleanup_hook(env, stop_server, self))) return handle;
  stop_server(self);
  return NULL;
}

// NULL, with no exception, for a server that has stopped: whatever is asked of one is ignored.
static bridge *read_running(napi_env env, napi_callback_info info, size_t count, napi_value *args) {
  bridge *self = fw_js_arguments(env, info, count, args) ? fw_js_unwrap(env, args[0], &SERVER_TAG) : NULL;
  return self && self->server ? self : NULL;
}

static napi_value adopt(napi_env env, napi_callback_info info) {
  napi_value args[2];
  int32_t fd;
  bridge *self = read_running(env, info, 2, args);
  if (!self || !fw_js_ok(env, napi_get_value_int32(env, args[1], &fd))) return NULL;
  return fw_js_make_boolean(env, fw_server_adopt(self->server, fd));
}

static napi_value post(napi_env env, napi_callback_info info) {
  napi_value args[4];
  fw_slice commands;
  uint32_t length;
  bool rearm;
  bridge *self = read_running(env, info, 4, args);
  if (!self || !fw_js_buffer(env, args[1], &commands) || !fw_js_ok(env, napi_get_value_uint32(env, args[2], &length)) ||
      !fw_js_ok(env, napi_get_value_bool(env, args[3], &rearm))) {
    return NULL;
  }
  if (length > commands.length) return fw_js_throw(env, "The length is out of range");
  if (rearm) fw_channel_rearm(&self->server->channel);
  commands.length = length;
  return length == 0 || fw_server_post(self->server, commands) ? NULL : fw_js_throw(env, "Out of memory");
}

static napi_value endpoint(napi_env env, napi_callback_info info) {
  napi_value handle;
  bridge *self = read_running(env, info, 1, &handle);
  return self ? fw_js_make_latin1(env, (fw_slice){self->server->endpoint, strlen(self->server->endpoint)}) : NULL;
}

static napi_value count_connections(napi_env env, napi_callback_info info) {
  napi_value handle;
  bridge *self = read_running(env, info, 1, &handle);
  return self ? fw_js_make_number(env, atomic_load(&self->server->connection_count)) : NULL;
}

static napi_value hold_process(napi_env env, napi_callback_info info) {
  napi_value args[2];
  bool hold;
  bridge *self = read_running(env, info, 2, args);
  if (self && fw_js_ok(env, napi_get_value_bool(env, args[1], &hold))) {
    fw_js_ok(env, (hold ? napi_ref_threadsafe_function : napi_unref_threadsafe_function)(env, self->deliver));
  }
  return NULL;
}

static napi_value stop_accepting(napi_env env, napi_callback_info info) {
  napi_value handle;
  bridge *self = read_running(env, info, 1, &handle);
  if (self) fw_server_stop_accepting(self->server);
  return NULL;
}

static napi_value stop(napi_env env, napi_callback_info info) {
  napi_value handle;
  bridge *self = read_running(env, info, 1, &handle);
  if (self && fw_js_ok(env, napi_remove_env_cleanup_hook(env, stop_server, self))) stop_server(self);
  return NULL;
}

bool fw_export_server_bindings(napi_env env, napi_value exports) {
  const napi_property_descriptor bindings[] = {
      FW_BINDING("start", start),
      FW_BINDING("post", post),
      FW_BINDING("adopt", adopt),
      FW_BINDING("endpoint", endpoint),
      FW_BINDING("countConnections", count_connections),
      FW_BINDING("holdProcess", hold_process),
      FW_BINDING("stopAccepting", stop_accepting),
      FW_BINDING("stop", stop),
  };
  return fw_js_ok(env, napi_define_properties(env, exports, sizeof bindings / sizeof *bindings, bindings));
}
