#include <stdlib.h>

#include "bindings.h"

static const napi_type_tag CATALOG_TAG = {0x7d1c5b0e92a44f31, 0xb6e803c7d95a1f42};

// The largest whole number that a double holds exactly.
static const double MAX_SAFE_INTEGER = 9007199254740991.0;

// The first two arguments of most bindings here.
typedef struct {
  fw_catalog *catalog;
  fw_store *store;
} target;

static uint64_t now_ms(void) {
  return uv_hrtime() / 1000000;
}

static bool read_amount(napi_env env, napi_value value, uint64_t *amount) {
  double number;
  if (!fw_js_ok(env, napi_get_value_double(env, value, &number))) return false;
  *amount = (uint64_t)(number > MAX_SAFE_INTEGER ? MAX_SAFE_INTEGER : number > 0 ? number : 0);
  return true;
}

static bool read_target(napi_env env, napi_callback_info info, size_t count, napi_value *args, target *found) {
  uint32_t index;
  if (!fw_js_arguments(env, info, count, args) || !(found->catalog = fw_js_catalog(env, args[0])) ||
      !fw_js_ok(env, napi_get_value_uint32(env, args[1], &index))) {
    return false;
  }
  // Only this thread changes the list of stores, so it may read it without the lock.
  found->store = index < found->catalog->store_count ? found->catalog->stores[index] : NULL;
  if (!found->store) fw_js_throw(env, "No such store");
  return found->store != NULL;
}

static void finalize_catalog(napi_env env, void *catalog, void *hint) {
  (void)env, (void)hint;
  fw_catalog_release(catalog);
}

fw_catalog *fw_js_catalog(napi_env env, napi_value handle) {
  return fw_js_unwrap(env, handle, &CATALOG_TAG);
}

static napi_value create_catalog(napi_env env, napi_callback_info info) {
  (void)info;
  fw_catalog *catalog = fw_catalog_create();
  return catalog ? fw_js_handle(env, &CATALOG_TAG, catalog, finalize_catalog) : fw_js_throw(env, "Out of memory");
}

static napi_value close_catalog(napi_env env, napi_callback_info info) {
  napi_value handle;
  fw_catalog *catalog = fw_js_arguments(env, info, 1, &handle) ? fw_js_catalog(env, handle) : NULL;
  if (catalog) fw_catalog_close(catalog);
  return NULL;
}

static napi_value add_store(napi_env env, napi_callback_info info) {
  napi_value args[2];
  uint64_t max_bytes;
  size_t index;
  fw_catalog *catalog = fw_js_arguments(env, info, 2, args) ? fw_js_catalog(env, args[0]) : NULL;
  if (!catalog || !read_amount(env, args[1], &max_bytes)) return NULL;
  if (!fw_catalog_add_store(catalog, max_bytes < SIZE_MAX ? (size_t)max_bytes : SIZE_MAX, &index)) {
    return fw_js_throw(env, "Out of memory");
  }
  return fw_js_make_number(env, index);
}

static fw_entry *read_entry(napi_env env, napi_value *values, uint64_t ttl) {
  fw_buffer texts[FW_BODY] = {{0}};
  fw_slice parts[FW_PART_COUNT];
  bool ok = fw_js_buffer(env, values[FW_BODY], &parts[FW_BODY]);
  for (int part = 0; ok && part < FW_BODY; part++) {
    ok = (part <= FW_META ? fw_js_utf16 : fw_js_latin1)(env, values[part], &texts[part]);
    parts[part] = fw_buffer_view(&texts[part]);
  }
  uint64_t now = now_ms();
  // The server's clock may lag, and must not see an entry with no time to live as alive.
  fw_entry *entry = ok ? fw_entry_create(parts, now, ttl > 0 ? now + ttl : 0) : NULL;
  if (!entry) fw_js_throw(env, "Out of memory");
  for (int part = 0; part < FW_BODY; part++) fw_buffer_free(&texts[part]);
  return entry;
}

static napi_value set_entry(napi_env env, napi_callback_info info) {
  napi_value args[4 + FW_PART_COUNT];
  target at;
  uint64_t ttl, kind;
  if (!read_target(env, info, 4 + FW_PART_COUNT, args, &at) || !read_amount(env, args[2], &ttl) ||
      !read_amount(env, args[3], &kind))
    return NULL;
  fw_entry *entry = read_entry(env, args + 4, ttl);
  if (!entry) return NULL;
  entry->kind = (fw_kind)kind;
  uv_mutex_lock(&at.catalog->lock);
  bool stored = fw_store_set(at.store, entry);
  uv_mutex_unlock(&at.catalog->lock);
  return fw_js_make_boolean(env, stored);
}

static napi_value set_derived(napi_env env, napi_callback_info info) {
  napi_value args[3 + FW_PART_COUNT], result = NULL;
  target at;
  fw_buffer base_variant = {0};
  fw_entry *entry = NULL;
  if (read_target(env, info, 3 + FW_PART_COUNT, args, &at) && fw_js_utf16(env, args[2], &base_variant)) {
    entry = read_entry(env, args + 3, 0);
  }
  if (entry) {
    uv_mutex_lock(&at.catalog->lock);
    bool stored = fw_store_set_derived(at.store, entry, fw_buffer_view(&base_variant));
    uv_mutex_unlock(&at.catalog->lock);
    result = fw_js_make_boolean(env, stored);
  }
  fw_buffer_free(&base_variant);
  return result;
}

static napi_value has_entry(napi_env env, napi_callback_info info) {
  napi_value args[4], result = NULL;
  target at;
  fw_buffer key = {0}, variant = {0};
  if (read_target(env, info, 4, args, &at) && fw_js_utf16(env, args[2], &key) && fw_js_utf16(env, args[3], &variant)) {
    uv_mutex_lock(&at.catalog->lock);
    bool found = fw_store_has(at.store, fw_buffer_view(&key), fw_buffer_view(&variant), now_ms());
    uv_mutex_unlock(&at.catalog->lock);
    result = fw_js_make_boolean(env, found);
  }
  fw_buffer_free(&key);
  fw_buffer_free(&variant);
  return result;
}

static napi_value set_lease(napi_env env, napi_callback_info info) {
  napi_value args[3];
  target at;
  uint64_t ends_at;
  if (!read_target(env, info, 3, args, &at) || !read_amount(env, args[2], &ends_at)) return NULL;
  uv_mutex_lock(&at.catalog->lock);
  at.store->lease_ends_at = ends_at;
  uv_mutex_unlock(&at.catalog->lock);
  return NULL;
}

// Counts as a use. Gives a reference for the caller to release, or NULL.
static fw_entry *use_entry(napi_env env, napi_callback_info info) {
  napi_value args[4];
  target at;
  fw_buffer key = {0}, variant = {0};
  fw_entry *entry = NULL;
  if (read_target(env, info, 4, args, &at) && fw_js_utf16(env, args[2], &key) && fw_js_utf16(env, args[3], &variant)) {
    uv_mutex_lock(&at.catalog->lock);
    entry = fw_store_get(at.store, fw_buffer_view(&key), fw_buffer_view(&variant), now_ms());
    uv_mutex_unlock(&at.catalog->lock);
  }
  fw_buffer_free(&key);
  fw_buffer_free(&variant);
  return entry;
}

static napi_value get_entry(napi_env env, napi_callback_info info) {
  fw_entry *entry = use_entry(env, info);
  if (!entry) return NULL;
  napi_value items[] = {fw_js_make_utf16(env, entry->parts[FW_META]), fw_js_make_buffer(env, entry->parts[FW_BODY])};
  fw_entry_release(entry);
  return fw_js_make_array(env, 2, items);
}

static napi_value get_serial(napi_env env, napi_callback_info info) {
  fw_entry *entry = use_entry(env, info);
  if (!entry) return NULL;
  napi_value serial = fw_js_make_number(env, entry->serial);
  fw_entry_release(entry);
  return serial;
}

static napi_value delete_key(napi_env env, napi_callback_info info) {
  napi_value args[3];
  target at;
  fw_buffer key = {0};
  if (read_target(env, info, 3, args, &at) && fw_js_utf16(env, args[2], &key)) {
    uv_mutex_lock(&at.catalog->lock);
    fw_store_delete(at.store, fw_buffer_view(&key));
    uv_mutex_unlock(&at.catalog->lock);
  }
  fw_buffer_free(&key);
  return NULL;
}

static napi_value delete_variant(napi_env env, napi_callback_info info) {
  napi_value args[4];
  target at;
  fw_buffer key = {0}, variant = {0};
  if (read_target(env, info, 4, args, &at) && fw_js_utf16(env, args[2], &key) && fw_js_utf16(env, args[3], &variant)) {
    uv_mutex_lock(&at.catalog->lock);
    fw_store_delete_variant(at.store, fw_buffer_view(&key), fw_buffer_view(&variant));
    uv_mutex_unlock(&at.catalog->lock);
  }
  fw_buffer_free(&key);
  fw_buffer_free(&variant);
  return NULL;
}

static napi_value list_keys(napi_env env, napi_callback_info info) {
  napi_value args[2], keys;
  target at;
  if (!read_target(env, info, 2, args, &at)) return NULL;
  uv_mutex_lock(&at.catalog->lock);
  fw_store_purge(at.store, now_ms());
  size_t count = at.store->keys.count;
  fw_entry **entries = calloc(count + 1, sizeof *entries);
  if (entries) fw_store_list(at.store, entries);
  uv_mutex_unlock(&at.catalog->lock);
  if (!entries) return fw_js_throw(env, "Out of memory");

  bool ok = fw_js_ok(env, napi_create_array(env, &keys));
  for (size_t i = 0; i < count; i++) {
    napi_value key = ok ? fw_js_make_utf16(env, entries[i]->parts[FW_KEY]) : NULL;
    ok = key && fw_js_ok(env, napi_set_element(env, keys, (uint32_t)i, key));
    fw_entry_release(entries[i]);
  }
  free(entries);
  return ok ? keys : NULL;
}

static napi_value read_stats(napi_env env, napi_callback_info info) {
  napi_value args[2];
  target at;
  if (!read_target(env, info, 2, args, &at)) return NULL;
  uv_mutex_lock(&at.catalog->lock);
  fw_store_purge(at.store, now_ms());
  uint64_t entries = at.store->variants.count, bytes = at.store->bytes, hits = at.store->direct_hits;
  uint64_t native_hits = at.store->native_hits;
  uv_mutex_unlock(&at.catalog->lock);
  napi_value items[] = {fw_js_make_number(env, entries), fw_js_make_number(env, bytes), fw_js_make_number(env, hits),
                        fw_js_make_number(env, native_hits)};
  return fw_js_make_array(env, 4, items);
}

// `lines` is the target, then the name and the value of each header.
static napi_value match_lines(napi_env env, fw_catalog *catalog, fw_slice lines) {
  fw_query query = {.target = fw_take_line(&lines)};
  fw_buffer fields = {0};
  for (; lines.length > 0; query.field_count++) {
    fw_field field;
    field.name = fw_take_line(&lines);
    field.value = fw_take_line(&lines);
    if (fw_buffer_append(&fields, (fw_slice){(const char *)&field, sizeof field})) continue;
    fw_buffer_free(&fields);
    return fw_js_throw(env, "Out of memory");
  }
  query.fields = (const void *)fields.data;
  uint64_t now = now_ms();
  fw_entry *entry = fw_catalog_match(catalog, &query, now, FW_SENT_BY_JAVASCRIPT);
  fw_buffer_free(&fields);
  if (!entry) return fw_js_make_boolean(env, fw_catalog_has_direct(catalog));

  napi_value items[] = {fw_js_make_latin1(env, entry->parts[FW_FULL_HEAD]),
                        fw_js_make_buffer(env, fw_entry_content(entry)),
                        fw_js_make_number(env, fw_entry_age_seconds(entry, now)),
                        fw_js_make_latin1(env, entry->parts[FW_NOT_MODIFIED_HEAD])};
  fw_entry_release(entry);
  return fw_js_make_array(env, 4, items);
}

static napi_value match(napi_env env, napi_callback_info info) {
  napi_value args[2], result = NULL;
  fw_buffer lines = {0};
  fw_catalog *catalog = fw_js_arguments(env, info, 2, args) ? fw_js_catalog(env, args[0]) : NULL;
  if (catalog && fw_js_latin1(env, args[1], &lines)) result = match_lines(env, catalog, fw_buffer_view(&lines));
  fw_buffer_free(&lines);
  return result;
}

bool fw_export_store_bindings(napi_env env, napi_value exports) {
  const napi_property_descriptor bindings[] = {
      FW_BINDING("createCatalog", create_catalog),
      FW_BINDING("closeCatalog", close_catalog),
      FW_BINDING("match", match),
      FW_BINDING("addStore", add_store),
      FW_BINDING("setEntry", set_entry),
      FW_BINDING("setDerived", set_derived),
      FW_BINDING("hasEntry", has_entry),
      FW_BINDING("setLease", set_lease),
      FW_BINDING("getEntry", get_entry),
      FW_BINDING("getSerial", get_serial),
      FW_BINDING("deleteKey", delete_key),
      FW_BINDING("deleteVariant", delete_variant),
      FW_BINDING("listKeys", list_keys),
      FW_BINDING("readStats", read_stats),
  };
  return fw_js_ok(env, napi_define_properties(env, exports, sizeof bindings / sizeof *bindings, bindings));
}
