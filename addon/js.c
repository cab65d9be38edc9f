#include "js.h"

napi_value fw_js_throw(napi_env env, const char *message) {
  bool pending = false;
  if (napi_is_exception_pending(env, &pending) == napi_ok && !pending) napi_throw_error(env, NULL, message);
  return NULL;
}

bool fw_js_ok(napi_env env, napi_status status) {
  if (status == napi_ok) return true;
  const napi_extended_error_info *info = NULL;
  napi_get_last_error_info(env, &info);
  fw_js_throw(env, info && info->error_message ? info->error_message : "A Node-API call failed");
  return false;
}

bool fw_js_arguments(napi_env env, napi_callback_info info, size_t count, napi_value *values) {
  return fw_js_ok(env, napi_get_cb_info(env, info, &count, values, NULL, NULL));
}

bool fw_js_uint32_property(napi_env env, napi_value object, const char *name, uint32_t *value) {
  napi_value property;
  return fw_js_ok(env, napi_get_named_property(env, object, name, &property)) &&
         fw_js_ok(env, napi_get_value_uint32(env, property, value));
}

bool fw_js_bool_property(napi_env env, napi_value object, const char *name, bool *value) {
  napi_value property;
  return fw_js_ok(env, napi_get_named_property(env, object, name, &property)) &&
         fw_js_ok(env, napi_get_value_bool(env, property, value));
}

bool fw_js_buffer(napi_env env, napi_value value, fw_slice *bytes) {
  void *data;
  bool is_buffer = false;
  if (!fw_js_ok(env, napi_is_buffer(env, value, &is_buffer))) return false;
  if (!is_buffer) {
    fw_js_throw(env, "A Buffer was expected");
    return false;
  }
  if (!fw_js_ok(env, napi_get_buffer_info(env, value, &data, &bytes->length))) return false;
  bytes->data = data;
  return true;
}

static bool reserve(napi_env env, fw_buffer *text, size_t size) {
  if (fw_buffer_reserve(text, size)) return true;
  fw_js_throw(env, "Out of memory");
  return false;
}

bool fw_js_latin1(napi_env env, napi_value value, fw_buffer *text) {
  size_t length;
  return fw_js_ok(env, napi_get_value_string_latin1(env, value, NULL, 0, &length)) && reserve(env, text, length + 1) &&
         fw_js_ok(env, napi_get_value_string_latin1(env, value, text->data, length + 1, &text->length));
}

bool fw_js_utf16(napi_env env, napi_value value, fw_buffer *text) {
  size_t units;
  if (!fw_js_ok(env, napi_get_value_string_utf16(env, value, NULL, 0, &units)) || !reserve(env, text, 2 * units + 2)) {
    return false;
  }
  text->length = 2 * units;
  return fw_js_ok(env, napi_get_value_string_utf16(env, value, (char16_t *)(void *)text->data, units + 1, &units));
}

napi_value fw_js_handle(napi_env env, const napi_type_tag *tag, void *data, napi_finalize finalize) {
  napi_value handle;
  if (fw_js_ok(env, napi_create_object(env, &handle)) && fw_js_ok(env, napi_type_tag_object(env, handle, tag)) &&
      fw_js_ok(env, napi_wrap(env, handle, data, finalize, NULL, NULL))) {
    return handle;
  }
  finalize(env, data, NULL);
  return NULL;
}

void *fw_js_unwrap(napi_env env, napi_value handle, const napi_type_tag *tag) {
  bool matches = false;
  void *data = NULL;
  if (!fw_js_ok(env, napi_check_object_type_tag(env, handle, tag, &matches))) return NULL;
  if (!matches) return fw_js_throw(env, "A handle of another kind was expected");
  return fw_js_ok(env, napi_unwrap(env, handle, &data)) ? data : NULL;
}

napi_value fw_js_make_number(napi_env env, uint64_t number) {
  napi_value value;
  return fw_js_ok(env, napi_create_double(env, (double)number, &value)) ? value : NULL;
}

napi_value fw_js_make_boolean(napi_env env, bool truth) {
  napi_value value;
  return fw_js_ok(env, napi_get_boolean(env, truth, &value)) ? value : NULL;
}

napi_value fw_js_make_latin1(napi_env env, fw_slice text) {
  napi_value value;
  return fw_js_ok(env, napi_create_string_latin1(env, text.data, text.length, &value)) ? value : NULL;
}

napi_value fw_js_make_utf16(napi_env env, fw_slice text) {
  napi_value value;
  const char16_t *units = (const void *)text.data;
  return fw_js_ok(env, napi_create_string_utf16(env, units, text.length / 2, &value)) ? value : NULL;
}

napi_value fw_js_make_buffer(napi_env env, fw_slice bytes) {
  napi_value value;
  return fw_js_ok(env, napi_create_buffer_copy(env, bytes.length, bytes.data, NULL, &value)) ? value : NULL;
}

napi_value fw_js_make_array(napi_env env, uint32_t count, const napi_value *items) {
  napi_value array;
  if (!fw_js_ok(env, napi_create_array_with_length(env, count, &array))) return NULL;
  for (uint32_t i = 0; i < count; i++) {
    if (!items[i] || !fw_js_ok(env, napi_set_element(env, array, i, items[i]))) return NULL;
  }
  return array;
}
