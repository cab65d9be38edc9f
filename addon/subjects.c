#include "subjects.h"

enum { FULL_WEIGHT = 1000, NO_WEIGHT = -1 };

static bool is_blank(char c) {
  return c == ' ' || c == '\t';
}

static fw_slice skip(fw_slice text, size_t count) {
  return count == 0 ? text : (fw_slice){text.data + count, text.length - count};
}

static fw_slice trimmed(fw_slice text) {
  while (text.length > 0 && is_blank(text.data[0])) text = skip(text, 1);
  while (text.length > 0 && is_blank(text.data[text.length - 1])) text.length--;
  return text;
}

// Removes `prefix` from the start of `text`, if it is there.
static bool take_prefix(fw_slice *text, fw_slice prefix) {
  if (!fw_starts_with(*text, prefix)) return false;
  *text = skip(*text, prefix.length);
  return true;
}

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

static fw_slice without_port(fw_slice host) {
  if (host.length == 0) return host;
  bool is_bracketed = host.data[0] == '[';
  const char *end = memchr(host.data, is_bracketed ? ']' : ':', host.length);
  if (is_bracketed) return (fw_slice){host.data, end ? (size_t)(end - host.data) + 1 : 0};
  return end ? (fw_slice){host.data, (size_t)(end - host.data)} : host;
}

// Reads "q=0.5" as 500 (RFC 9110, section 12.4.2), and anything malformed as NO_WEIGHT.
static int read_weight(fw_slice text) {
  if (!take_prefix(&text, FW_LITERAL("q=")) && !take_prefix(&text, FW_LITERAL("Q="))) return NO_WEIGHT;
  if (text.length == 0 || text.length > 5 || (text.length > 1 && text.data[1] != '.')) return NO_WEIGHT;
  int weight = 0, unit = FULL_WEIGHT;
  for (size_t i = 0; i < text.length; i++) {
    if (i == 1) continue;
    if (text.data[i] < '0' || text.data[i] > '9') return NO_WEIGHT;
    weight += (text.data[i] - '0') * unit;
    unit /= 10;
  }
  return weight <= FULL_WEIGHT ? weight : NO_WEIGHT;
}

// As preferredCoding in lib/http/accept-encoding.ts. Empty for none.
static fw_slice preferred_coding(fw_slice list) {
  enum { BROTLI, GZIP, IDENTITY, ANY, NAME_COUNT };
  static const fw_slice names[NAME_COUNT] = {{"br", 2}, {"gzip", 4}, {"identity", 8}, {"*", 1}};
  int weights[NAME_COUNT] = {NO_WEIGHT, NO_WEIGHT, NO_WEIGHT, 0};
  while (list.length > 0) {
    fw_slice member = fw_take_until(&list, ','), parameter = member;
    fw_slice name = fw_take_until(&parameter, ';');
    int weight = name.length == member.length ? FULL_WEIGHT : read_weight(trimmed(parameter));
    for (int i = 0; i < NAME_COUNT && weight != NO_WEIGHT; i++) {
      if (fw_equal_folded(trimmed(name), names[i])) weights[i] = weight;
    }
  }
  for (int i = 0; i < ANY; i++) {
    if (weights[i] == NO_WEIGHT) weights[i] = weights[ANY];
  }
  int best = weights[BROTLI] >= weights[GZIP] ? BROTLI : GZIP;
  return weights[best] > 0 && weights[best] >= weights[IDENTITY] ? names[best] : FW_LITERAL("");
}

static bool has_cookie(const fw_query *query, fw_slice name) {
  for (size_t i = 0; i < query->field_count; i++) {
    if (!fw_equal_folded(query->fields[i].name, FW_LITERAL("cookie"))) continue;
    for (fw_slice rest = query->fields[i].value; rest.length > 0;) {
      fw_slice pair = trimmed(fw_take_until(&rest, ';'));
      if (!take_prefix(&pair, name)) continue;
      if (pair.length == 0 || pair.data[0] == '=' || is_blank(pair.data[0])) return true;
    }
  }
  return false;
}

// Empty if it is not listed.
static fw_slice find_origin(fw_slice listed, fw_slice origin) {
  while (listed.length > 0) {
    fw_slice each = fw_take_until(&listed, ' ');
    if (fw_equal(each, origin) || fw_equal(each, FW_LITERAL("*"))) return each;
  }
  return FW_LITERAL("");
}

size_t fw_subject_read(const fw_query *query, fw_slice subject, char room[FW_MAX_KEPT_QUERY], fw_slice *value) {
  if (fw_equal(subject, FW_LITERAL(":hostname"))) {
    size_t count = find_header(query, FW_LITERAL("host"), value);
    *value = without_port(*value);
    return count;
  }
  if (take_prefix(&subject, FW_KEPT_QUERY)) {
    // One that does not fit counts as repeated, and so meets no condition.
    return fw_query_keep(query->target, subject, room, value) ? value->length > 0 : 2;
  }
  if (take_prefix(&subject, FW_LITERAL(":cookie "))) return has_cookie(query, subject);

  bool is_coding = fw_equal(subject, FW_LITERAL(":coding"));
  if (!is_coding && !take_prefix(&subject, FW_LITERAL(":origin "))) return find_header(query, subject, value);
  size_t count = find_header(query, is_coding ? FW_LITERAL("accept-encoding") : FW_LITERAL("origin"), value);
  if (count != 1) return count;
  *value = is_coding ? preferred_coding(*value) : find_origin(subject, *value);
  return value->length > 0;
}
