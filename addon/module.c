// The addon has no global state, so every worker thread and module registry may load it.
#include "bindings.h"

NAPI_MODULE_INIT() {
  return fw_export_store_bindings(env, exports) && fw_export_server_bindings(env, exports) ? exports : NULL;
}
