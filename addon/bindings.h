// The functions that JavaScript calls. lib/engine/native/addon.ts gives their types.
#ifndef FW_BINDINGS_H
#define FW_BINDINGS_H

#include "catalog.h"
#include "js.h"

#define FW_BINDING(name, function) \
  { name, NULL, function, NULL, NULL, NULL, napi_enumerable, NULL }

// Like the functions of js.h, these leave an exception pending when they fail.
bool fw_export_store_bindings(napi_env env, napi_value exports);
bool fw_export_server_bindings(napi_env env, napi_value exports);
fw_catalog *fw_js_catalog(napi_env env, napi_value handle);

#endif
