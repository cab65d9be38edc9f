#include "head.h"

#include "host.h"

// Fifteen digits stay below 2^53, so JavaScript reads the same number.
enum { MAX_LENGTH_DIGITS = 15 };

typedef struct {
  const char *at;
  const char *end;
  bool has_host;
  bool has_framing;  // Content-Length or Transfer-Encoding.
  bool has_connection;
  bool has_if_modified_since;
} reader;

// RFC 9110, section 5.6.2, as a bit for each ASCII code.
static bool is_token(unsigned char c) {
  static const uint64_t bits[4] = {0x03ff6cfa00000000, 0x57ffffffc7fffffe, 0, 0};
  return bits[c >> 6] >> (c & 63) & 1;
}

static bool is_visible(unsigned char c) {
  return c > ' ' && c < 0x7f;
}

static bool is_value_byte(unsigned char c) {
  return c >= ' ' ? c != 0x7f : c == '\t';
}

static bool is_blank(unsigned char c) {
  return c == ' ' || c == '\t';
}

static inline fw_slice take_while(reader *in, bool (*accepts)(unsigned char)) {
  const char *start = in->at, *at = start;
  while (at < in->end && accepts((unsigned char)*at)) at++;
  in->at = at;
  return (fw_slice){start, (size_t)(at - start)};
}

static inline fw_head_verdict take_literal(reader *in, fw_slice text) {
  size_t available = (size_t)(in->end - in->at);
  if (available < text.length) return memcmp(in->at, text.data, available) ? FW_HEAD_FOREIGN : FW_HEAD_INCOMPLETE;
  if (memcmp(in->at, text.data, text.length) != 0) return FW_HEAD_FOREIGN;
  in->at += text.length;
  return FW_HEAD_RECOGNISED;
}

static fw_head_verdict take_method(reader *in, fw_head *head) {
  // The first two are in the order of fw_method.
  static const fw_slice methods[] = {{"GET ", 4},   {"HEAD ", 5},   {"POST ", 5},   {"PUT ", 4},
                                     {"PATCH ", 6}, {"DELETE ", 7}, {"OPTIONS ", 8}};
  for (size_t i = 0; i < sizeof methods / sizeof *methods; i++) {
    fw_head_verdict verdict = take_literal(in, methods[i]);
    if (verdict == FW_HEAD_FOREIGN) continue;
    head->method = i < FW_METHOD_OTHER ? (fw_method)i : FW_METHOD_OTHER;
    return verdict;
  }
  return FW_HEAD_FOREIGN;
}

static fw_head_verdict take_request_line(reader *in, fw_head *head) {
  fw_head_verdict verdict = take_method(in, head);
  if (verdict != FW_HEAD_RECOGNISED) return verdict;
  if (in->at < in->end && *in->at != '/') return FW_HEAD_FOREIGN;
  head->target = take_while(in, is_visible);
  verdict = take_literal(in, FW_LITERAL(" HTTP/1.1\r\n"));
  if (verdict != FW_HEAD_FOREIGN) return verdict;
  head->is_http_1_0 = true;
  head->closes = true;
  return take_literal(in, FW_LITERAL(" HTTP/1.0\r\n"));
}

static bool read_length(fw_slice digits, uint64_t *length) {
  if (digits.length == 0 || digits.length > MAX_LENGTH_DIGITS) return false;
  for (size_t i = 0; i < digits.length; i++) {
    if (digits.data[i] < '0' || digits.data[i] > '9') return false;
    *length = *length * 10 + (uint64_t)(digits.data[i] - '0');
  }
  return true;
}

static bool first_time(bool *seen) {
  bool first = !*seen;
  *seen = true;
  return first;
}

// Removes the first item of a list from `rest`, with its comma and the spaces after that.
static fw_slice take_item(fw_slice *rest) {
  const char *end = rest->data + rest->length, *comma = memchr(rest->data, ',', rest->length);
  fw_slice item = {rest->data, (size_t)((comma ? comma : end) - rest->data)};
  const char *next = comma ? comma + 1 : end;
  while (next < end && *next == ' ') next++;
  *rest = (fw_slice){next, (size_t)(end - next)};
  return item;
}

static bool read_connection(fw_slice options, fw_head *head) {
  if (fw_equal_folded(options, FW_LITERAL("close"))) {
    head->closes = true;
    return true;
  }
  do {
    fw_slice option = take_item(&options);
    if (fw_equal_folded(option, FW_LITERAL("keep-alive"))) {
      head->closes = false;
    } else if (!fw_equal_folded(option, FW_LITERAL("upgrade")) && !fw_equal_folded(option, FW_LITERAL("te")) &&
               !fw_equal_folded(option, FW_LITERAL("http2-settings"))) {
      return false;
    }
  } while (options.length > 0);
  return true;
}

static fw_slice without_trailing_blanks(fw_slice value) {
  while (value.length > 0 && is_blank((unsigned char)value.data[value.length - 1])) value.length--;
  return value;
}

// False for a field outside the subset. `value` still has its trailing white space, which parsers disagree about in
// the fields that frame a message.
static bool note_field(reader *in, fw_head *head, fw_slice name, fw_slice value) {
#define NAMED(text) fw_equal_folded(name, FW_LITERAL(text))
  if (NAMED("host")) return first_time(&in->has_host) && fw_host_is_plain(without_trailing_blanks(value));
  if (NAMED("connection")) return first_time(&in->has_connection) && read_connection(value, head);
  if (NAMED("content-length")) return first_time(&in->has_framing) && read_length(value, &head->body_length);
  if (NAMED("transfer-encoding")) {
    head->is_chunked = true;
    return first_time(&in->has_framing) && !head->is_http_1_0 && fw_equal_folded(value, FW_LITERAL("chunked"));
  }
  if (NAMED("upgrade")) {
    head->offers_upgrade = true;
    head->needs_javascript = true;
    return fw_equal(value, FW_LITERAL("h2c"));
  }
  if (NAMED("if-none-match")) head->has_if_none_match = true;
  if (NAMED("if-modified-since")) in->has_if_modified_since = true;
  if (NAMED("range") || NAMED("if-range") || NAMED("if-match") || NAMED("if-unmodified-since") || NAMED("expect") ||
      (head->is_http_1_0 && NAMED("te"))) {
    head->needs_javascript = true;
  }
  // Node's parser reads Proxy-Connection as Connection.
  return !NAMED("proxy-connection");
#undef NAMED
}

static fw_head_verdict take_field(reader *in, fw_head *head) {
  fw_slice name = take_while(in, is_token);
  if (name.length == 0 || head->field_count == FW_MAX_FIELDS) return FW_HEAD_FOREIGN;
  fw_head_verdict verdict = take_literal(in, FW_LITERAL(":"));
  if (verdict != FW_HEAD_RECOGNISED) return verdict;
  take_while(in, is_blank);
  fw_slice value = take_while(in, is_value_byte);
  verdict = take_literal(in, FW_LITERAL("\r\n"));
  if (verdict != FW_HEAD_RECOGNISED) return verdict;
  if (!note_field(in, head, name, value)) return FW_HEAD_FOREIGN;

  head->fields[head->field_count++] = (fw_field){name, without_trailing_blanks(value)};
  return FW_HEAD_RECOGNISED;
}

static fw_head_verdict take_head(reader *in, fw_head *head) {
  fw_head_verdict verdict = take_request_line(in, head);
  while (verdict == FW_HEAD_RECOGNISED && in->at < in->end && *in->at != '\r') verdict = take_field(in, head);
  if (verdict == FW_HEAD_RECOGNISED) verdict = take_literal(in, FW_LITERAL("\r\n"));
  // Beside If-None-Match, If-Modified-Since is ignored (RFC 9110, section 13.1.3).
  if (in->has_if_modified_since && !head->has_if_none_match) head->needs_javascript = true;
  bool lacks_host = !in->has_host && !head->is_http_1_0;
  return verdict == FW_HEAD_RECOGNISED && lacks_host ? FW_HEAD_FOREIGN : verdict;
}

fw_head_verdict fw_head_parse(fw_slice input, size_t limit, fw_head *head) {
  memset(head, 0, offsetof(fw_head, fields));
  fw_head_verdict verdict = FW_HEAD_INCOMPLETE;
  if (input.length > 0) {
    reader in = {.at = input.data, .end = input.data + (input.length < limit ? input.length : limit)};
    verdict = take_head(&in, head);
    head->length = (size_t)(in.at - input.data);
  }
  return verdict == FW_HEAD_INCOMPLETE && input.length >= limit ? FW_HEAD_FOREIGN : verdict;
}

size_t fw_head_empty_lines(fw_slice input) {
  size_t length = 0;
  while (length < input.length && (input.data[length] == '\r' || input.data[length] == '\n')) length++;
  return length;
}
