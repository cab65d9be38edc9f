#include "entry.h"

#include <stdlib.h>

// The allocator's header, and up to four buckets in each of the store's four tables.
enum { HIDDEN_BYTES = 16 + 4 * 4 * sizeof(void *) };

fw_entry *fw_entry_create(const fw_slice parts[FW_PART_COUNT], uint64_t now, uint64_t expires_at) {
  size_t size = sizeof(fw_entry);
  for (int part = 0; part < FW_PART_COUNT; part++) {
    if (parts[part].length > SIZE_MAX / 2 - size) return NULL;
    size += parts[part].length;
  }
  fw_entry *entry = malloc(size);
  if (!entry) return NULL;

  *entry = (fw_entry){.cost = size + HIDDEN_BYTES, .stored_at = now, .expires_at = expires_at};
  atomic_init(&entry->references, 1);
  char *at = (char *)(entry + 1);
  for (int part = 0; part < FW_PART_COUNT; part++) {
    if (parts[part].length > 0) memcpy(at, parts[part].data, parts[part].length);
    entry->parts[part] = (fw_slice){at, parts[part].length};
    at += parts[part].length;
  }
  return entry;
}

fw_entry *fw_entry_retain(fw_entry *entry) {
  atomic_fetch_add_explicit(&entry->references, 1, memory_order_relaxed);
  return entry;
}

void fw_entry_release(fw_entry *entry) {
  if (entry && atomic_fetch_sub_explicit(&entry->references, 1, memory_order_acq_rel) == 1) free(entry);
}

uint64_t fw_entry_age_seconds(const fw_entry *entry, uint64_t now) {
  // A loop's clock stands still during a turn, so it can be behind the time of storing.
  return now > entry->stored_at ? (now - entry->stored_at) / 1000 : 0;
}

fw_slice fw_entry_content(const fw_entry *entry) {
  bool has_none = fw_starts_with(entry->parts[FW_FULL_HEAD], FW_LITERAL("HTTP/1.1 204"));
  return has_none ? FW_LITERAL("") : entry->parts[FW_BODY];
}
