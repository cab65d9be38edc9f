// A libFuzzer target. Beyond memory safety, it checks what the engine relies on, by means other than the parser's.
#include <ctype.h>
#include <regex.h>
#include <strings.h>

#include "body.h"
#include "check.h"
#include "entity_tag.h"
#include "head.h"
#include "query.h"

static bool is(fw_slice slice, const char *word) {
  return slice.length == strlen(word) && strncasecmp(slice.data, word, slice.length) == 0;
}

static fw_slice take_crlf_line(fw_slice *rest) {
  fw_slice line = fw_take_line(rest);
  CHECK(line.length > 0 && line.data[--line.length] == '\r');
  for (size_t i = 0; i < line.length; i++) CHECK(line.data[i] == '\t' || !iscntrl((unsigned char)line.data[i]));
  return line;
}

static void check_request_line(fw_slice line, const fw_head *head) {
  const char *space = memchr(line.data, ' ', line.length);
  CHECK(space && head->target.data == space + 1 && *head->target.data == '/');
  fw_slice method = {line.data, (size_t)(space - line.data)};
  CHECK((head->method == FW_METHOD_GET) == fw_equal(method, text("GET")));
  CHECK((head->method == FW_METHOD_HEAD) == fw_equal(method, text("HEAD")));
  for (size_t i = 0; i < head->target.length; i++) CHECK(isgraph((unsigned char)head->target.data[i]));
  size_t used = method.length + 1 + head->target.length;
  fw_slice version = {line.data + used, line.length - used};
  CHECK(fw_equal(version, text(head->is_http_1_0 ? " HTTP/1.0" : " HTTP/1.1")));
}

static void check_field(fw_slice line, fw_field field) {
  const char *start = memchr(line.data, ':', line.length), *end = line.data + line.length;
  CHECK(start && start > line.data && fw_equal(field.name, (fw_slice){line.data, (size_t)(start - line.data)}));
  for (const char *c = line.data; c < start; c++) CHECK(isalnum((unsigned char)*c) || strchr("!#$%&'*+-.^_`|~", *c));
  for (start++; start < end && isblank((unsigned char)*start);) start++;
  while (end > start && isblank((unsigned char)end[-1])) end--;
  CHECK(fw_equal(field.value, (fw_slice){start, (size_t)(end - start)}));
}

static size_t count_named(const fw_head *head, const char *name, fw_slice *value) {
  size_t count = 0;
  for (size_t i = 0; i < head->field_count; i++) {
    if (!is(head->fields[i].name, name)) continue;
    if (value) *value = head->fields[i].value;
    count++;
  }
  return count;
}

static bool has(const fw_head *head, const char *name) {
  return count_named(head, name, NULL) > 0;
}

static void check_connection(const fw_head *head) {
  fw_slice value = text("");
  CHECK(count_named(head, "connection", &value) <= 1 && !has(head, "proxy-connection"));
  bool says_close = is(value, "close"), says_keep_alive = false;
  char *list = strndup(value.data, value.length);
  CHECK(list);
  for (char *option = strtok(list, ", "); option && !says_close; option = strtok(NULL, ", ")) {
    fw_slice word = text(option);
    if (is(word, "keep-alive")) says_keep_alive = true;
    CHECK(is(word, "keep-alive") || is(word, "upgrade") || is(word, "te") || is(word, "http2-settings"));
  }
  free(list);
  CHECK(head->closes == (says_close || (head->is_http_1_0 && !says_keep_alive)));
}

static void check_host(fw_slice value) {
  static regex_t shape;
  static bool is_compiled;
  const char *pattern = "^([[:alnum:]._~-]*|\\[[[:xdigit:]]{0,4}(:[[:xdigit:]]{0,4}){2,8}])(:[0-9]*)?$";
  if (!is_compiled) CHECK(regcomp(&shape, pattern, REG_EXTENDED | REG_NOSUB) == 0);
  is_compiled = true;
  char *host = strndup(value.data, value.length);
  CHECK(host && regexec(&shape, host, 0, NULL, 0) == 0);
  free(host);
}

static void check_meaning(const fw_head *head) {
  fw_slice length = text("0"), encoding = text("chunked"), upgrade = text("h2c"), host = text("");
  size_t hosts = count_named(head, "host", &host);
  check_host(host);
  CHECK(hosts == 1 || (hosts == 0 && head->is_http_1_0));
  CHECK(count_named(head, "content-length", &length) + count_named(head, "transfer-encoding", &encoding) <= 1);
  // The CR that ends the line also ends both scans.
  CHECK(length.length > 0 && strspn(length.data, "0123456789") == length.length);
  CHECK(strtoull(length.data, NULL, 10) == head->body_length);
  CHECK(head->is_chunked == has(head, "transfer-encoding") && is(encoding, "chunked"));
  CHECK(!head->is_chunked || !head->is_http_1_0);
  CHECK(head->offers_upgrade == (count_named(head, "upgrade", &upgrade) > 0) && is(upgrade, "h2c"));
  CHECK(head->has_if_none_match == has(head, "if-none-match"));
  CHECK(head->needs_javascript == (has(head, "range") || has(head, "if-range") || has(head, "if-match") ||
                                   has(head, "if-unmodified-since") || has(head, "expect") || has(head, "upgrade") ||
                                   (head->is_http_1_0 && has(head, "te")) ||
                                   (has(head, "if-modified-since") && !has(head, "if-none-match"))));
  check_connection(head);
}

static bool has_crlf_at(fw_slice input, size_t at) {
  return at + 2 <= input.length && memcmp(input.data + at, "\r\n", 2) == 0;
}

// The length of the chunked body that `input` starts with, or 0 unless it is whole and within the subset.
static size_t measure_chunks(fw_slice input) {
  size_t at = 0;
  for (;;) {
    size_t digits = 0;
    while (at + digits < input.length && isxdigit((unsigned char)input.data[at + digits])) digits++;
    if (digits == 0 || digits > FW_MAX_SIZE_DIGITS || !has_crlf_at(input, at + digits)) return 0;
    size_t size = strtoull(input.data + at, NULL, 16);
    at += digits + 2 + size;
    if (!has_crlf_at(input, at)) return 0;
    at += 2;
    if (size == 0) return at;
  }
}

static void check_body(const fw_head *head, fw_slice input, size_t cut) {
  fw_body whole = fw_body_after(head), pieces = whole;
  size_t taken = fw_body_take(&whole, input);
  size_t length = head->is_chunked ? measure_chunks(input) : head->body_length;
  bool ends = head->is_chunked ? length > 0 : length <= input.length;
  CHECK(ends == (whole.state == FW_BODY_ENDED));
  CHECK(whole.state == FW_BODY_FOREIGN || taken == (ends ? length : input.length));

  // Where the reads fall must not change where it ends.
  size_t first = fw_body_take(&pieces, (fw_slice){input.data, cut});
  size_t second = fw_body_take(&pieces, (fw_slice){input.data + first, input.length - first});
  CHECK(first + second == taken && pieces.state == whole.state);
}

// Parses a copy of exactly that size, so that AddressSanitizer sees any read past it.
static fw_head_verdict parse_prefix(fw_slice input, size_t length) {
  static fw_head head;
  char *copy = malloc(length);
  CHECK(copy);
  memcpy(copy, input.data, length);
  fw_head_verdict verdict = fw_head_parse((fw_slice){copy, length}, SIZE_MAX, &head);
  free(copy);
  return verdict;
}

static void check_kept_query(fw_slice target) {
  // The "?" makes what was kept a target again.
  char room[1 + FW_MAX_KEPT_QUERY] = "?", again[FW_MAX_KEPT_QUERY];
  fw_slice kept, kept_again, rule = text("utm_* id");
  CHECK(fw_query_keep(target, text("*"), again, &kept) && kept.length == 0);
  if (!fw_query_keep(target, rule, room + 1, &kept)) {
    CHECK(target.length > FW_MAX_KEPT_QUERY);
    return;
  }
  CHECK(kept.length <= target.length - fw_without_query(target).length);
  CHECK(!memmem(kept.data, kept.length, "&utm_", 5) && !memmem(kept.data, kept.length, "&id=", 4));
  CHECK(fw_query_keep((fw_slice){room, 1 + kept.length}, rule, again, &kept_again) && fw_equal(kept, kept_again));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  if (size == 0) return 0;
  static fw_head head;
  fw_slice input = {(const char *)data, size};
  fw_head_verdict verdict = fw_head_parse(input, SIZE_MAX, &head);
  size_t cut = (data[size / 2] * 257u + data[size - 1]) % size;

  size_t empty_lines = fw_head_empty_lines(input);
  for (size_t i = 0; i < size && i <= empty_lines; i++)
    CHECK((data[i] == '\r' || data[i] == '\n') == (i < empty_lines));

  if (verdict != FW_HEAD_RECOGNISED) {
    // Where the reads fall must not change the verdict.
    fw_head_verdict earlier = parse_prefix(input, cut);
    CHECK(earlier == FW_HEAD_INCOMPLETE || earlier == verdict);
    CHECK(fw_head_parse(input, size, &head) == FW_HEAD_FOREIGN);
    return 0;
  }

  size_t length = head.length;
  CHECK(length <= size && head.field_count <= FW_MAX_FIELDS);
  fw_slice rest = {input.data, length};
  check_request_line(take_crlf_line(&rest), &head);
  check_kept_query(head.target);
  for (size_t i = 0; i < head.field_count; i++) {
    check_field(take_crlf_line(&rest), head.fields[i]);
    fw_slice value = head.fields[i].value;
    if (fw_list_names_tag(value, text("\"a\""))) CHECK(is(value, "*") || memchr(value.data, 'a', value.length));
  }
  CHECK(fw_equal(rest, text("\r\n")));
  check_meaning(&head);
  check_body(&head, (fw_slice){input.data + length, size - length}, cut % (size - length + 1));

  CHECK(parse_prefix(input, cut % length) == FW_HEAD_INCOMPLETE);
  CHECK(parse_prefix(input, length) == FW_HEAD_RECOGNISED);
  CHECK(fw_head_parse(input, length, &head) == FW_HEAD_RECOGNISED && head.length == length);
  CHECK(fw_head_parse(input, length - 1, &head) == FW_HEAD_FOREIGN);
  return 0;
}
