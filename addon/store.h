// An LRU of entries, bounded in bytes. It has no lock: see catalog.h.
//
// The direct answers for one target are grouped by shape, the list of headers that their conditions name. A request
// costs one look-up for each shape, however many variants there are.
#ifndef FW_STORE_H
#define FW_STORE_H

#include "conditions.h"

// An entry that would give its target one shape more than this is stored, but is no direct answer.
enum { FW_MAX_SHAPES = 8 };

typedef struct {
  fw_seed seed;
  size_t max_bytes;
  size_t bytes;
  size_t personal_bytes;  // Those of them that are not FW_COMMON.
  uint64_t serial;
  uint64_t lease_ends_at;  // From this time on the store gives no entry, but keeps them all. UINT64_MAX for never.
  uint64_t direct_hits;
  uint64_t native_hits;  // Those of them that the server's thread sent. The catalog counts them.
  fw_ring recency;       // The most recently used comes next after this.
  fw_ring personal;      // The same for the entries that are not FW_COMMON, which make room first.
  fw_table variants;     // Every entry.
  fw_table keys;         // One entry of each key.
  fw_table answers;      // Every direct answer.
  fw_table shapes;       // One direct answer of each target and shape.
} fw_store;

// NULL when memory runs out.
fw_store *fw_store_create(size_t max_bytes, fw_seed seed);
void fw_store_destroy(fw_store *store);

// Takes over the caller's reference, and drops the former entry of that key and variant even if it returns false,
// as it does for an entry larger than the store, or a personal one that would displace a common one. An older answer
// with the same conditions ceases to be direct.
bool fw_store_set(fw_store *store, fw_entry *entry);

// As fw_store_set, for an entry that was made from the one of the same key and `base_variant`. It takes that one's
// times and kind, expires as soon as that one is dropped, and is used together with it. False also if there is no such
// base.
bool fw_store_set_derived(fw_store *store, fw_entry *entry, fw_slice base_variant);

// Whether an entry that has not expired is there. This is no use of it.
bool fw_store_has(const fw_store *store, fw_slice key, fw_slice variant, uint64_t now);

// These two count as a use, and return a reference for the caller to release, or NULL.
fw_entry *fw_store_get(fw_store *store, fw_slice key, fw_slice variant, uint64_t now);
// Finds the newest direct answer whose conditions hold, or the entry that such a pass leads to.
// A condition on a repeated header never holds.
fw_entry *fw_store_match(fw_store *store, const fw_query *query, uint64_t now);

void fw_store_delete(fw_store *store, fw_slice key);
void fw_store_delete_variant(fw_store *store, fw_slice key, fw_slice variant);
// Drops what has expired by `now`; UINT64_MAX drops everything.
void fw_store_purge(fw_store *store, uint64_t now);
// Puts a reference to one entry of each key into `entries`, which has room for `keys.count`.
void fw_store_list(const fw_store *store, fw_entry **entries);

#endif
