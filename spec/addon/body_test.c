#include "body.h"

#include "check.h"

static const fw_head CHUNKED = {.is_chunked = true};

// Checks the state and the count of bytes read, wherever the input is cut in two.
static void expect(const fw_head *head, const char *bytes, fw_body_state state, size_t unread) {
  fw_slice input = text(bytes);
  for (size_t cut = 0; cut <= input.length; cut++) {
    fw_body body = fw_body_after(head);
    size_t taken = fw_body_take(&body, (fw_slice){input.data, cut});
    CHECK(taken <= cut);
    taken += fw_body_take(&body, (fw_slice){input.data + taken, input.length - taken});
    CHECK(body.state == state && taken == input.length - unread);
  }
}

static void counts_a_content_length(void) {
  expect(&(fw_head){.body_length = 0}, "GET", FW_BODY_ENDED, 3);
  expect(&(fw_head){.body_length = 2}, "abGET", FW_BODY_ENDED, 3);
  expect(&(fw_head){.body_length = 3}, "ab", FW_BODY_CONTENT, 0);
}

static void follows_chunks(void) {
  expect(&CHUNKED, "0\r\n\r\nGET", FW_BODY_ENDED, 3);
  expect(&CHUNKED, "5\r\n0\r\n\r\n\r\n0A\r\n0123456789\r\nb\r\n0123456789a\r\n00\r\n\r\nGET", FW_BODY_ENDED, 3);
  expect(&CHUNKED, "ffffffffffff\r\n0\r\n\r\n", FW_BODY_CHUNK, 0);
}

static void leaves_the_rest_to_node(void) {
  static const char *const inputs[] = {
      "\r",      "g",        "-",          "0x",     "1 ",      "1;",        "1\n",           "1\r\r",
      "1\r\nab", "1\r\na\n", "1\r\na\r\r", "0\r\nA", "0\r\n\n", "0\r\n\r\r", "0000000000000",
  };
  for (size_t i = 0; i < sizeof inputs / sizeof *inputs; i++) expect(&CHUNKED, inputs[i], FW_BODY_FOREIGN, 0);
}

int main(void) {
  RUN(counts_a_content_length);
  RUN(follows_chunks);
  RUN(leaves_the_rest_to_node);
  return 0;
}
