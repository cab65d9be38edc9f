#include "body.h"

fw_body fw_body_after(const fw_head *head) {
  if (head->is_chunked) return (fw_body){.state = FW_BODY_SIZE};
  return (fw_body){.state = head->body_length > 0 ? FW_BODY_CONTENT : FW_BODY_ENDED, .left = head->body_length};
}

// -1 for any other byte.
static int hex_value(char c) {
  if (c >= '0' && c <= '9') return c - '0';
  if (c >= 'a' && c <= 'f') return c - 'a' + 10;
  if (c >= 'A' && c <= 'F') return c - 'A' + 10;
  return -1;
}

static fw_body_state take_size_byte(fw_body *body, char c) {
  if (c == '\r' && body->digits > 0) {
    body->digits = 0;
    return FW_BODY_SIZE_LF;
  }
  int value = hex_value(c);
  if (value < 0 || body->digits == FW_MAX_SIZE_DIGITS) return FW_BODY_FOREIGN;
  body->digits++;
  body->left = body->left * 16 + (uint64_t)value;
  return FW_BODY_SIZE;
}

// Returns the state after it.
static fw_body_state take_framing_byte(fw_body *body, char c) {
  switch (body->state) {
    case FW_BODY_SIZE:
      return take_size_byte(body, c);
    case FW_BODY_SIZE_LF:
      if (c != '\n') return FW_BODY_FOREIGN;
      return body->left > 0 ? FW_BODY_CHUNK : FW_BODY_FINAL_CR;
    case FW_BODY_CHUNK_CR:
      return c == '\r' ? FW_BODY_CHUNK_LF : FW_BODY_FOREIGN;
    case FW_BODY_CHUNK_LF:
      return c == '\n' ? FW_BODY_SIZE : FW_BODY_FOREIGN;
    case FW_BODY_FINAL_CR:
      return c == '\r' ? FW_BODY_FINAL_LF : FW_BODY_FOREIGN;
    case FW_BODY_FINAL_LF:
      return c == '\n' ? FW_BODY_ENDED : FW_BODY_FOREIGN;
    default:
      return FW_BODY_FOREIGN;
  }
}

static size_t take_data(fw_body *body, size_t available) {
  size_t count = available < body->left ? available : (size_t)body->left;
  body->left -= count;
  if (body->left == 0) body->state = body->state == FW_BODY_CHUNK ? FW_BODY_CHUNK_CR : FW_BODY_ENDED;
  return count;
}

size_t fw_body_take(fw_body *body, fw_slice input) {
  size_t taken = 0;
  while (taken < input.length && body->state != FW_BODY_ENDED && body->state != FW_BODY_FOREIGN) {
    if (body->state == FW_BODY_CONTENT || body->state == FW_BODY_CHUNK) {
      taken += take_data(body, input.length - taken);
    } else {
      body->state = take_framing_byte(body, input.data[taken]);
      taken++;
    }
  }
  return taken;
}
