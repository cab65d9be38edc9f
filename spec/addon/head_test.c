#include "head.h"

#include <ctype.h>
#include <sys/mman.h>
#include <unistd.h>

#include "check.h"
#include "entity_tag.h"
#include "host.h"

#define START "GET / HTTP/1.1\r\nHost: a\r\n"
#define OLD_START "GET / HTTP/1.0\r\n"

static fw_head head;
static char *guard;

static void map_guard_page(void) {
  size_t page = (size_t)sysconf(_SC_PAGESIZE);
  char *memory = mmap(NULL, 2 * page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  CHECK(memory != MAP_FAILED);
  guard = memory + page;
  CHECK(mprotect(guard, page, PROT_NONE) == 0);
}

// A copy that ends where the guard page begins, so that reading past it faults.
static fw_slice guarded(const char *bytes, size_t length) {
  return (fw_slice){memcpy(guard - length, bytes, length), length};
}

static fw_head_verdict parse_bytes(const char *bytes, size_t length) {
  return fw_head_parse(guarded(bytes, length), SIZE_MAX, &head);
}

// Checks too that no prefix is recognised early, and that a foreign prefix stays foreign.
static fw_head_verdict parse(const char *input) {
  fw_head_verdict verdict = FW_HEAD_INCOMPLETE;
  for (size_t length = 0; length <= strlen(input); length++) {
    fw_head_verdict next = parse_bytes(input, length);
    CHECK(verdict == FW_HEAD_INCOMPLETE || next == verdict);
    CHECK(verdict != FW_HEAD_INCOMPLETE || next != FW_HEAD_RECOGNISED || head.length == length);
    verdict = next;
  }
  return verdict;
}

static void reads_a_plain_head(void) {
  CHECK(parse("HEAD /a?b=c HTTP/1.1\r\nhOST:a\r\nX-Y: \t b \xe9 \t\r\nEmpty: \r\n\r\nGET") == FW_HEAD_RECOGNISED);
  CHECK(head.length == 55 && head.method == FW_METHOD_HEAD && fw_equal(head.target, text("/a?b=c")));
  CHECK(head.field_count == 3 && fw_equal(head.fields[1].name, text("X-Y")));
  CHECK(fw_equal(head.fields[1].value, text("b \xe9")) && head.fields[2].value.length == 0);
  CHECK(!head.closes && !head.has_if_none_match && !head.needs_javascript && head.body_length == 0);
}

static void notes_the_fields_that_matter(void) {
  CHECK(parse("PUT / HTTP/1.1\r\nHost: a\r\nContent-Length: 999999999999999\r\n\r\n") == FW_HEAD_RECOGNISED);
  CHECK(head.method == FW_METHOD_OTHER && head.body_length == 999999999999999);
  CHECK(parse(START "Connection: CLOSE\r\n\r\n") == FW_HEAD_RECOGNISED && head.closes);
  CHECK(parse(START "Connection: Keep-Alive\r\n\r\n") == FW_HEAD_RECOGNISED && !head.closes);
  CHECK(parse(START "If-None-Match: *\r\n\r\n") == FW_HEAD_RECOGNISED && head.has_if_none_match);
  CHECK(parse(START "Range: bytes=0-\r\n\r\n") == FW_HEAD_RECOGNISED && head.needs_javascript);
  CHECK(parse(START "Expect: 100-continue\r\n\r\n") == FW_HEAD_RECOGNISED && head.needs_javascript);
  CHECK(parse(START "Transfer-Encoding: Chunked\r\n\r\n") == FW_HEAD_RECOGNISED && head.is_chunked);
  CHECK(parse(START "Connection: upgrade\r\nTE: trailers\r\n\r\n") == FW_HEAD_RECOGNISED);
  CHECK(!head.closes && !head.offers_upgrade && !head.needs_javascript);
  CHECK(parse(START "Connection: Upgrade, HTTP2-Settings\r\nUpgrade: h2c\r\n\r\n") == FW_HEAD_RECOGNISED);
  CHECK(head.offers_upgrade && head.needs_javascript);
}

static void reads_http_1_0(void) {
  CHECK(parse(OLD_START "\r\n") == FW_HEAD_RECOGNISED && head.is_http_1_0 && head.closes && head.field_count == 0);
  CHECK(parse(OLD_START "Connection: upgrade\r\n\r\n") == FW_HEAD_RECOGNISED && head.closes);
  CHECK(parse(OLD_START "Connection: te,Keep-Alive\r\n\r\n") == FW_HEAD_RECOGNISED && !head.closes);
  CHECK(parse(OLD_START "TE: chunked\r\n\r\n") == FW_HEAD_RECOGNISED && head.needs_javascript);
}

static void leaves_the_rest_to_node(void) {
  static const char *const inputs[] = {
      "\r\nGET",
      "get ",
      "PURGE ",
      "GET  /",
      "GET http://a/",
      "OPTIONS *",
      "GET /\x7f",
      "GET /\xe9",
      "GET / HTTP/1.2",
      OLD_START "Host: a\r\nHost: a\r\n",
      OLD_START "Transfer-Encoding: chunked\r\n",
      "GET / HTTP/1.1\n",
      "GET / HTTP/1.1\r\n\r\n",
      START "Host: b\r\n",
      OLD_START "Host: a@b\r\n",
      START " folded",
      START ": nameless",
      START "Name :",
      START "A: b\n",
      START "A: b\rc",
      START "\rx",
      START "Content-Length: 1\r\nContent-Length: 1\r\n",
      START "Content-Length:\r\n",
      START "Content-Length: +1\r\n",
      START "Content-Length: 1 \r\n",
      START "Content-Length: 1,1\r\n",
      START "Content-Length: 1000000000000000\r\n",
      START "Transfer-Encoding: chunked \r\n",
      START "Transfer-Encoding: gzip, chunked\r\n",
      START "Transfer-Encoding: chunked\r\nTransfer-Encoding: chunked\r\n",
      START "Transfer-Encoding: chunked\r\nContent-Length: 0\r\n",
      START "Content-Length: 0\r\nTransfer-Encoding: chunked\r\n",
      START "Upgrade: websocket\r\n",
      START "Connection:\r\n",
      START "Connection: te,\tkeep-alive\r\n",
      START "Connection: te, close\r\n",
      START "Connection: close, te\r\n",
      START "Connection: close\t\r\n",
      START "Connection: close\r\nConnection: keep-alive\r\n",
      START "Proxy-Connection: close\r\n",
  };
  for (size_t i = 0; i < sizeof inputs / sizeof *inputs; i++) CHECK(parse(inputs[i]) == FW_HEAD_FOREIGN);
}

static void knows_every_byte(void) {
  for (int byte = 0; byte < 256; byte++) {
    char name[] = START "?: b\r\n\r\n", value[] = START "a: ?\r\n\r\n";
    *strchr(name, '?') = *strchr(value, '?') = (char)byte;
    bool is_token = isalnum(byte) || (byte && strchr("!#$%&'*+-.^_`|~", byte));
    CHECK((parse_bytes(name, sizeof name - 1) == FW_HEAD_RECOGNISED) == is_token);
    CHECK((parse_bytes(value, sizeof value - 1) == FW_HEAD_RECOGNISED) == (byte == '\t' || !iscntrl(byte)));
  }
}

static void keeps_to_its_limits(void) {
  fw_slice input = text(START "\r\n");
  CHECK(fw_head_parse(input, input.length, &head) == FW_HEAD_RECOGNISED);
  CHECK(fw_head_parse(input, input.length - 1, &head) == FW_HEAD_FOREIGN);

  char many[1024] = START;
  for (int count = 1; count < FW_MAX_FIELDS; count++) strcat(many, "a:\r\n");
  size_t length = strlen(many);
  CHECK(parse(strcat(many, "\r\n")) == FW_HEAD_RECOGNISED && head.field_count == FW_MAX_FIELDS);
  strcpy(many + length, "a:\r\n\r\n");
  CHECK(parse(many) == FW_HEAD_FOREIGN);
}

static bool is_plain_host(const char *value) {
  return fw_host_is_plain(guarded(value, strlen(value)));
}

static void recognises_plain_hosts(void) {
  static const char *const plain[] = {"", "a", "a_b.c-d:80", "a:", "1.2.3.4", "[::]", "[::1]:80", "[1:2:3:4:5:6:7:F]"};
  static const char *const others[] = {"a:b",
                                       "a:1:2",
                                       "::1",
                                       "[",
                                       "[]",
                                       "[::1",
                                       "[::1]a",
                                       "[a]",
                                       "[1::2::3]",
                                       "[12345::]",
                                       "[::1%a]",
                                       "[::1.2.3.4]",
                                       "[1111:2222:3333:4444:5555:6666:7777:8888:9999:0]"};
  for (size_t i = 0; i < sizeof plain / sizeof *plain; i++) CHECK(is_plain_host(plain[i]));
  for (size_t i = 0; i < sizeof others / sizeof *others; i++) CHECK(!is_plain_host(others[i]));
  for (int byte = 0; byte < 256; byte++) {
    char name[] = {'a', (char)byte, 'b'};
    CHECK(fw_host_is_plain(guarded(name, sizeof name)) == (isalnum(byte) || (byte && strchr("-._~", byte))));
  }
  CHECK(!fw_host_is_plain(guarded("[::\0]", 5)));
  CHECK(parse(OLD_START "Host: a \t\r\n\r\n") == FW_HEAD_RECOGNISED);
}

static void counts_empty_lines(void) {
  CHECK(fw_head_empty_lines(guarded("\r\n\n\r", 4)) == 4);
  CHECK(fw_head_empty_lines(text("\r\nGET\r\n")) == 2 && fw_head_empty_lines(text(" \r\n")) == 0);
}

static bool names(const char *list, const char *etag) {
  return fw_list_names_tag(guarded(list, strlen(list)), text(etag));
}

static void compares_entity_tags_weakly(void) {
  CHECK(names("*", "\"a\"") && names("\"a\"", "W/\"a\"") && names("\"x,y\" ,, W/\"a\"", "\"a\""));
  CHECK(!names("", "\"a\"") && !names("a", "a") && !names("\"A\"", "\"a\"") && !names("x, \"a\"", "\"a\""));
  CHECK(!names("W", "\"a\"") && !names("W/", "\"a\"") && !names("\"", "\"a\"") && !names("\"a", "\"a\""));
}

int main(void) {
  map_guard_page();
  RUN(reads_a_plain_head);
  RUN(notes_the_fields_that_matter);
  RUN(reads_http_1_0);
  RUN(leaves_the_rest_to_node);
  RUN(knows_every_byte);
  RUN(keeps_to_its_limits);
  RUN(recognises_plain_hosts);
  RUN(counts_empty_lines);
  RUN(compares_entity_tags_weakly);
  return 0;
}
