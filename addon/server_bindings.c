#include "bindings.h"
#include "bridge.h"

static const napi_type_tag SERVER_TAG = {0x3f9a6e21c8d74b05, 0x8c42f1b7a0e3596d};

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

static napi_value start(napi_env env, napi_callback_info info) {
  napi_value args[4], failure;
  fw_listen_options options;
  fw_limits limits = {0};
  char address[FW_ENDPOINT_SIZE];
  fw_catalog *catalog = fw_js_arguments(env, info, 4, args) ? fw_js_catalog(env, args[0]) : NULL;
  if (!catalog || !read_options(env, args[1], &options, address) || !read_limits(env, args[2], &limits)) return NULL;

  fw_bridge *self = fw_bridge_create(env);
  if (!self) return fw_js_throw(env, "Out of memory");
  napi_value handle = fw_js_handle(env, &SERVER_TAG, self, fw_bridge_release);
  if (!handle || !fw_bridge_open(self, args[3])) return NULL;

  int error = fw_server_start(&options, limits, catalog, fw_bridge_notify, self, &self->server);
  if (!error) return handle;
  fw_bridge_close(self);
  return fw_js_ok(env, napi_create_int32(env, error, &failure)) ? failure : NULL;
}

// NULL, with no exception, for a server that has stopped: whatever is asked of one is ignored.
static fw_bridge *read_running(napi_env env, napi_callback_info info, size_t count, napi_value *args) {
  fw_bridge *self = fw_js_arguments(env, info, count, args) ? fw_js_unwrap(env, args[0], &SERVER_TAG) : NULL;
  return self && self->server ? self : NULL;
}

static napi_value adopt(napi_env env, napi_callback_info info) {
  napi_value args[2];
  int32_t fd;
  fw_bridge *self = read_running(env, info, 2, args);
  if (!self || !fw_js_ok(env, napi_get_value_int32(env, args[1], &fd))) return NULL;
  return fw_js_make_boolean(env, fw_server_adopt(self->server, fd));
}

static napi_value post(napi_env env, napi_callback_info info) {
  napi_value args[4];
  fw_slice commands;
  uint32_t length;
  bool rearm;
  fw_bridge *self = read_running(env, info, 4, args);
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
  fw_bridge *self = read_running(env, info, 1, &handle);
  return self ? fw_js_make_latin1(env, (fw_slice){self->server->endpoint, strlen(self->server->endpoint)}) : NULL;
}

static napi_value count_connections(napi_env env, napi_callback_info info) {
  napi_value handle;
  fw_bridge *self = read_running(env, info, 1, &handle);
  return self ? fw_js_make_number(env, atomic_load(&self->server->connection_count)) : NULL;
}

static napi_value hold_process(napi_env env, napi_callback_info info) {
  napi_value args[2];
  bool hold;
  fw_bridge *self = read_running(env, info, 2, args);
  if (self && fw_js_ok(env, napi_get_value_bool(env, args[1], &hold))) {
    (hold ? uv_ref : uv_unref)((uv_handle_t *)&self->wake);
  }
  return NULL;
}

static napi_value stop_accepting(napi_env env, napi_callback_info info) {
  napi_value handle;
  fw_bridge *self = read_running(env, info, 1, &handle);
  if (self) fw_server_stop_accepting(self->server);
  return NULL;
}

static napi_value stop(napi_env env, napi_callback_info info) {
  napi_value handle;
  fw_bridge *self = read_running(env, info, 1, &handle);
  if (self) fw_bridge_close(self);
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
