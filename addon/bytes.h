// Views of bytes, and a buffer that grows.
#ifndef FW_BYTES_H
#define FW_BYTES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

// Bytes that something else owns. `data` may be NULL when `length` is 0.
typedef struct {
  const char *data;
  size_t length;
} fw_slice;

#define FW_LITERAL(text) ((fw_slice){text, sizeof(text) - 1})
#define FW_CONTAINER(pointer, type, member) ((type *)(void *)((char *)(pointer)-offsetof(type, member)))

static inline bool fw_equal(fw_slice a, fw_slice b) {
  return a.length == b.length && (a.length == 0 || memcmp(a.data, b.data, a.length) == 0);
}

static inline bool fw_starts_with(fw_slice text, fw_slice prefix) {
  return text.length >= prefix.length && fw_equal((fw_slice){text.data, prefix.length}, prefix);
}

// Whether `text` is `lower` but for the case of ASCII letters.
static inline bool fw_equal_folded(fw_slice text, fw_slice lower) {
  if (text.length != lower.length) return false;
  for (size_t i = 0; i < text.length; i++) {
    char c = text.data[i];
    if ((c >= 'A' && c <= 'Z' ? c + ('a' - 'A') : c) != lower.data[i]) return false;
  }
  return true;
}

// Removes the first part from `rest`, and returns it without the separator that ends it.
fw_slice fw_take_until(fw_slice *rest, char separator);

static inline fw_slice fw_take_line(fw_slice *rest) {
  return fw_take_until(rest, '\n');
}

// All zeros is an empty buffer.
typedef struct {
  char *data;
  size_t length;
  size_t capacity;
} fw_buffer;

// These two return false, and leave the buffer as it was, when memory runs out.
bool fw_buffer_reserve(fw_buffer *buffer, size_t extra);
bool fw_buffer_append(fw_buffer *buffer, fw_slice bytes);

// Empties the buffer, and gives its memory back if a burst has made it large.
void fw_buffer_reset(fw_buffer *buffer);
void fw_buffer_free(fw_buffer *buffer);
void fw_buffer_swap(fw_buffer *a, fw_buffer *b);

static inline fw_slice fw_buffer_view(const fw_buffer *buffer) {
  return (fw_slice){buffer->data, buffer->length};
}

#endif
