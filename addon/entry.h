// One stored response. Its parts never change, so whoever holds a reference may read them without a lock.
#ifndef FW_ENTRY_H
#define FW_ENTRY_H

#include <stdatomic.h>

#include "table.h"

// lib/engine/native/store.ts passes the parts in this order.
typedef enum {
  FW_KEY,  // This and the next two are opaque. They come first, so that UTF-16 in them stays aligned.
  FW_VARIANT,
  FW_META,
  FW_TARGET,  // Empty unless it is a direct answer. So are the next five, unless a pass leads to it.
  FW_NAMES,   // The lower-case name in each condition, each followed by LF. ":hostname" is Host less its port.
  FW_VALUES,  // For each of those: "=", the value and LF; or LF alone for an absent header.
  FW_ETAG,
  FW_FULL_HEAD,          // The status line and the headers that never change, each followed by CRLF.
  FW_NOT_MODIFIED_HEAD,  // The same for a 304.
  FW_BODY,
  FW_PART_COUNT,
} fw_part;

// lib/engine/static-store.ts describes these.
typedef enum {
  FW_COMMON,
  FW_PERSONAL,
  FW_PASS,  // Its FW_META is the variant of the entry that is sent for it.
} fw_kind;

// A place in a group of entries, of which only one stands in a table. That keeps chains short however large it grows.
typedef struct {
  fw_node node;
  fw_ring members;
} fw_group;

typedef struct fw_entry {
  atomic_size_t references;
  size_t cost;  // The bytes that it is charged.
  fw_kind kind;
  uint64_t stored_at;
  uint64_t expires_at;
  fw_slice parts[FW_PART_COUNT];

  // The store's own.
  uint64_t serial;
  bool is_direct;
  struct fw_entry *base;  // What this entry was derived from, or NULL.
  fw_ring family;         // A base and the entries derived from it.
  fw_ring recency;
  fw_node by_variant;
  fw_node by_values;
  fw_group by_key;
  fw_group by_shape;
} fw_entry;

// Copies the parts, and returns one reference, or NULL when memory runs out. Times are in milliseconds.
fw_entry *fw_entry_create(const fw_slice parts[FW_PART_COUNT], uint64_t now, uint64_t expires_at);
fw_entry *fw_entry_retain(fw_entry *entry);
// Accepts NULL.
void fw_entry_release(fw_entry *entry);

uint64_t fw_entry_age_seconds(const fw_entry *entry, uint64_t now);
// What follows the full head in an answer to GET.
fw_slice fw_entry_content(const fw_entry *entry);

#endif
