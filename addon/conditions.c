#include "conditions.h"

// Returns how often the subject must occur: once or never.
static size_t take_value(fw_slice *values, fw_slice *value) {
  fw_slice line = fw_take_line(values);
  if (line.length == 0) return 0;
  *value = (fw_slice){line.data + 1, line.length - 1};
  return 1;
}

bool fw_conditions_hold(const fw_entry *entry, const fw_query *query) {
  char room[FW_MAX_KEPT_QUERY];
  bool judges_query = fw_starts_with(entry->parts[FW_NAMES], FW_KEPT_QUERY);
  if (!fw_equal(entry->parts[FW_TARGET], judges_query ? fw_without_query(query->target) : query->target)) return false;
  for (fw_slice names = entry->parts[FW_NAMES], values = entry->parts[FW_VALUES]; names.length > 0;) {
    fw_slice sent = {0}, wanted = {0};
    if (fw_subject_read(query, fw_take_line(&names), room, &sent) != take_value(&values, &wanted)) return false;
    if (!fw_equal(sent, wanted)) return false;
  }
  return true;
}

uint64_t fw_conditions_hash(fw_seed seed, uint64_t hash, fw_slice values) {
  while (values.length > 0) {
    fw_slice value = {0};
    size_t count = take_value(&values, &value);
    hash = fw_hash(seed, hash + count, value);
  }
  return hash;
}

uint64_t fw_conditions_hash_query(fw_seed seed, uint64_t hash, fw_slice names, const fw_query *query) {
  char room[FW_MAX_KEPT_QUERY];
  while (names.length > 0) {
    fw_slice value = {0};
    size_t count = fw_subject_read(query, fw_take_line(&names), room, &value);
    hash = fw_hash(seed, hash + count, value);
  }
  return hash;
}
