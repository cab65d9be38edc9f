#include "conditions.h"

// Returns how often the header was sent.
static size_t find_header(const fw_query *query, fw_slice name, fw_slice *value) {
  size_t count = 0;
  for (size_t i = 0; i < query->field_count; i++) {
    if (!fw_equal_folded(query->fields[i].name, name)) continue;
    *value = query->fields[i].value;
    count++;
  }
  return count;
}

// The same as withoutPort in lib/engine/conditions.ts.
static fw_slice without_port(fw_slice host) {
  if (host.length == 0) return host;
  bool is_bracketed = host.data[0] == '[';
  const char *end = memchr(host.data, is_bracketed ? ']' : ':', host.length);
  if (is_bracketed) return (fw_slice){host.data, end ? (size_t)(end - host.data) + 1 : 0};
  return end ? (fw_slice){host.data, (size_t)(end - host.data)} : host;
}

// As find_header, for the name in a condition.
static size_t find_subject(const fw_query *query, fw_slice name, fw_slice *value) {
  if (!fw_equal(name, FW_LITERAL(":hostname"))) return find_header(query, name, value);
  size_t count = find_header(query, FW_LITERAL("host"), value);
  *value = without_port(*value);
  return count;
}

// Returns how often the header must be sent: once or never.
static size_t take_value(fw_slice *values, fw_slice *value) {
  fw_slice line = fw_take_line(values);
  if (line.length == 0) return 0;
  *value = (fw_slice){line.data + 1, line.length - 1};
  return 1;
}

bool fw_conditions_hold(const fw_entry *entry, const fw_query *query) {
  if (!fw_equal(entry->parts[FW_TARGET], query->target)) return false;
  for (fw_slice names = entry->parts[FW_NAMES], values = entry->parts[FW_VALUES]; names.length > 0;) {
    fw_slice sent = {0}, wanted = {0};
    if (find_subject(query, fw_take_line(&names), &sent) != take_value(&values, &wanted)) return false;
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
  while (names.length > 0) {
    fw_slice value = {0};
    size_t count = find_subject(query, fw_take_line(&names), &value);
    hash = fw_hash(seed, hash + count, value);
  }
  return hash;
}
