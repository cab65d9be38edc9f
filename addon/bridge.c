#include "bridge.h"

#include <stdlib.h>

fw_bridge *fw_bridge_create(napi_env env) {
  fw_bridge *bridge = calloc(1, sizeof *bridge);
  if (!bridge) return NULL;
  bridge->env = env;
  bridge->owners = 1;
  return bridge;
}

void fw_bridge_release(napi_env env, void *data, void *hint) {
  (void)env, (void)hint;
  fw_bridge *bridge = data;
  if (--bridge->owners > 0) return;
  fw_buffer_free(&bridge->batch);
  free(bridge);
}

static void call_with_batch(fw_bridge *bridge, napi_value callback) {
  napi_env env = bridge->env;
  fw_channel_take_events(&bridge->server->channel, &bridge->batch);
  napi_value receiver, error, batch = fw_js_make_buffer(env, fw_buffer_view(&bridge->batch));
  fw_buffer_reset(&bridge->batch);
  if (batch && napi_get_undefined(env, &receiver) == napi_ok) {
    napi_call_function(env, receiver, callback, 1, &batch, NULL);
  }
  bool has_thrown = false;
  napi_is_exception_pending(env, &has_thrown);
  if (has_thrown && napi_get_and_clear_last_exception(env, &error) == napi_ok) napi_fatal_exception(env, error);
}

static void on_wake(uv_async_t *wake) {
  fw_bridge *bridge = wake->data;
  napi_env env = bridge->env;
  napi_handle_scope handles;
  if (!bridge->server || napi_open_handle_scope(env, &handles) != napi_ok) return;
  napi_value callback;
  napi_callback_scope scope;
  if (napi_get_reference_value(env, bridge->callback, &callback) == napi_ok &&
      napi_open_callback_scope(env, callback, bridge->async_context, &scope) == napi_ok) {
    call_with_batch(bridge, callback);
    // This runs the ticks and promises that the batch has queued.
    napi_close_callback_scope(env, scope);
  }
  napi_close_handle_scope(env, handles);
}

static void on_closed(uv_handle_t *wake) {
  fw_bridge *bridge = wake->data;
  if (bridge->callback) napi_delete_reference(bridge->env, bridge->callback);
  if (bridge->async_context) napi_async_destroy(bridge->env, bridge->async_context);
  // An environment that is ending waits for this.
  if (bridge->cleanup_hook) napi_remove_async_cleanup_hook(bridge->cleanup_hook);
  fw_bridge_release(NULL, bridge, NULL);
}

static void on_cleanup(napi_async_cleanup_hook_handle hook, void *bridge) {
  (void)hook;
  fw_bridge_close(bridge);
}

bool fw_bridge_open(fw_bridge *bridge, napi_value callback) {
  napi_env env = bridge->env;
  uv_loop_t *loop;
  napi_value name = fw_js_make_latin1(env, FW_LITERAL("flintwork:engine"));
  if (!name || !fw_js_ok(env, napi_get_uv_event_loop(env, &loop))) return false;
  int error = uv_async_init(loop, &bridge->wake, on_wake);
  if (error) {
    fw_js_throw(env, uv_strerror(error));
    return false;
  }
  bridge->wake.data = bridge;
  bridge->owners++;
  bool is_open = fw_js_ok(env, napi_create_reference(env, callback, 1, &bridge->callback)) &&
                 fw_js_ok(env, napi_async_init(env, callback, name, &bridge->async_context)) &&
                 fw_js_ok(env, napi_add_async_cleanup_hook(env, on_cleanup, bridge, &bridge->cleanup_hook));
  if (!is_open) fw_bridge_close(bridge);
  return is_open;
}

void fw_bridge_close(fw_bridge *bridge) {
  if (bridge->server) fw_server_destroy(bridge->server);
  bridge->server = NULL;
  uv_handle_t *wake = (uv_handle_t *)&bridge->wake;
  if (!uv_is_closing(wake)) uv_close(wake, on_closed);
}

void fw_bridge_notify(void *context) {
  fw_bridge *bridge = context;
  uv_async_send(&bridge->wake);
}
