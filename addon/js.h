// Reads and makes JavaScript values. A function here that returns false or NULL has left an exception pending.
#ifndef FW_JS_H
#define FW_JS_H

#include <node_api.h>

#include "bytes.h"

// Throws unless an exception is pending already. Returns NULL, for the binding to return.
napi_value fw_js_throw(napi_env env, const char *message);
bool fw_js_ok(napi_env env, napi_status status);

bool fw_js_arguments(napi_env env, napi_callback_info info, size_t count, napi_value *values);
bool fw_js_uint32_property(napi_env env, napi_value object, const char *name, uint32_t *value);
bool fw_js_bool_property(napi_env env, napi_value object, const char *name, bool *value);

// Valid while the Buffer lives.
bool fw_js_buffer(napi_env env, napi_value value, fw_slice *bytes);
// These two fill an empty `text`, which the caller frees either way. UTF-16 keeps any string intact.
bool fw_js_latin1(napi_env env, napi_value value, fw_buffer *text);
bool fw_js_utf16(napi_env env, napi_value value, fw_buffer *text);

napi_value fw_js_make_number(napi_env env, uint64_t number);
napi_value fw_js_make_boolean(napi_env env, bool truth);
napi_value fw_js_make_latin1(napi_env env, fw_slice text);
napi_value fw_js_make_utf16(napi_env env, fw_slice text);
napi_value fw_js_make_buffer(napi_env env, fw_slice bytes);
// Fails if any item is NULL.
napi_value fw_js_make_array(napi_env env, uint32_t count, const napi_value *items);

// An object that owns `data`. If it cannot be made, `finalize` has run already.
napi_value fw_js_handle(napi_env env, const napi_type_tag *tag, void *data, napi_finalize finalize);
void *fw_js_unwrap(napi_env env, napi_value handle, const napi_type_tag *tag);

#endif
