#include "host.h"

#include <arpa/inet.h>

// RFC 3986, section 2.3, as a bit for each ASCII code.
static bool is_unreserved(unsigned char c) {
  static const uint64_t bits[4] = {0x03ff600000000000, 0x47fffffe87fffffe, 0, 0};
  return bits[c >> 6] >> (c & 63) & 1;
}

static size_t name_length(fw_slice value) {
  size_t length = 0;
  while (length < value.length && is_unreserved((unsigned char)value.data[length])) length++;
  return length;
}

// With its brackets, or 0 if they hold no plain address.
static size_t ipv6_length(fw_slice value) {
  char text[INET6_ADDRSTRLEN] = {0};
  const char *start = value.data + 1, *end = memchr(value.data, ']', value.length);
  if (!end || (size_t)(end - start) >= sizeof text) return 0;
  size_t length = (size_t)(end - start);
  memcpy(text, start, length);
  // Systems differ in what they take for a zone or an embedded IPv4 address.
  if (strspn(text, "0123456789abcdefABCDEF:") != length) return 0;
  struct in6_addr address;
  return inet_pton(AF_INET6, text, &address) == 1 ? length + 2 : 0;
}

bool fw_host_is_plain(fw_slice value) {
  if (value.length == 0) return true;
  size_t at = value.data[0] == '[' ? ipv6_length(value) : name_length(value);
  if (at == value.length) return true;
  if (value.data[at] != ':') return false;
  for (at++; at < value.length; at++) {
    if (value.data[at] < '0' || value.data[at] > '9') return false;
  }
  return true;
}
