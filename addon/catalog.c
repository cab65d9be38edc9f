#include "catalog.h"

#include <stdlib.h>

fw_catalog *fw_catalog_create(void) {
  fw_catalog *catalog = calloc(1, sizeof *catalog);
  if (!catalog) return NULL;
  if (uv_random(NULL, NULL, &catalog->seed, sizeof catalog->seed, 0, NULL) != 0 || uv_mutex_init(&catalog->lock) != 0) {
    free(catalog);
    return NULL;
  }
  atomic_init(&catalog->references, 1);
  return catalog;
}

fw_catalog *fw_catalog_retain(fw_catalog *catalog) {
  atomic_fetch_add(&catalog->references, 1);
  return catalog;
}

void fw_catalog_release(fw_catalog *catalog) {
  if (atomic_fetch_sub(&catalog->references, 1) != 1) return;
  for (size_t i = 0; i < catalog->store_count; i++) fw_store_destroy(catalog->stores[i]);
  free(catalog->stores);
  uv_mutex_destroy(&catalog->lock);
  free(catalog);
}

bool fw_catalog_add_store(fw_catalog *catalog, size_t max_bytes, size_t *index) {
  uv_mutex_lock(&catalog->lock);
  fw_store **stores = realloc(catalog->stores, (catalog->store_count + 1) * sizeof *stores), *store = NULL;
  if (stores) {
    catalog->stores = stores;
    store = fw_store_create(catalog->closed ? 0 : max_bytes, catalog->seed);
  }
  if (store) {
    *index = catalog->store_count++;
    stores[*index] = store;
  }
  uv_mutex_unlock(&catalog->lock);
  return store != NULL;
}

// A loop's clock stands still during a turn, and a process that was frozen in one may have outlived its lease, or a
// pass.
static fw_entry *match_store(fw_store *store, const fw_query *query, uint64_t now) {
  bool must_be_exact = store->lease_ends_at != UINT64_MAX || store->personal_bytes > 0;
  return fw_store_match(store, query, must_be_exact ? uv_hrtime() / 1000000 : now);
}

fw_entry *fw_catalog_match(fw_catalog *catalog, const fw_query *query, uint64_t now, fw_sender sender) {
  fw_entry *entry = NULL;
  uv_mutex_lock(&catalog->lock);
  for (size_t i = 0; i < catalog->store_count && !entry; i++) {
    entry = match_store(catalog->stores[i], query, now);
    if (entry && sender == FW_SENT_BY_THREAD) catalog->stores[i]->native_hits++;
  }
  uv_mutex_unlock(&catalog->lock);
  return entry;
}

bool fw_catalog_has_direct(fw_catalog *catalog) {
  bool found = false;
  uv_mutex_lock(&catalog->lock);
  for (size_t i = 0; i < catalog->store_count && !found; i++) found = catalog->stores[i]->answers.count > 0;
  uv_mutex_unlock(&catalog->lock);
  return found;
}

void fw_catalog_close(fw_catalog *catalog) {
  uv_mutex_lock(&catalog->lock);
  catalog->closed = true;
  for (size_t i = 0; i < catalog->store_count; i++) {
    catalog->stores[i]->max_bytes = 0;
    fw_store_purge(catalog->stores[i], UINT64_MAX);
  }
  uv_mutex_unlock(&catalog->lock);
}
