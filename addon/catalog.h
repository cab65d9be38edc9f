// The stores of one engine, behind one lock that JavaScript's thread and the server's thread share.
#ifndef FW_CATALOG_H
#define FW_CATALOG_H

#include <uv.h>

#include "store.h"

typedef struct {
  atomic_size_t references;
  fw_seed seed;
  uv_mutex_t lock;  // Guards what follows, and the stores. Nothing that may run JavaScript is called under it.
  bool closed;
  fw_store **stores;
  size_t store_count;
} fw_catalog;

// Returns one reference, or NULL when memory or randomness is not to be had.
fw_catalog *fw_catalog_create(void);
fw_catalog *fw_catalog_retain(fw_catalog *catalog);
void fw_catalog_release(fw_catalog *catalog);

// The store lives as long as the catalog. False when memory runs out.
bool fw_catalog_add_store(fw_catalog *catalog, size_t max_bytes, size_t *index);

typedef enum { FW_SENT_BY_THREAD, FW_SENT_BY_JAVASCRIPT } fw_sender;

// As fw_store_match, on the first store that has an answer.
fw_entry *fw_catalog_match(fw_catalog *catalog, const fw_query *query, uint64_t now, fw_sender sender);
bool fw_catalog_has_direct(fw_catalog *catalog);

// Empties every store for good.
void fw_catalog_close(fw_catalog *catalog);

#endif
