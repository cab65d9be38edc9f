#include "bytes.h"

#include <stdlib.h>

enum { SMALLEST_CAPACITY = 256, LARGEST_KEPT_CAPACITY = 1024 * 1024 };

fw_slice fw_take_until(fw_slice *rest, char separator) {
  fw_slice part = *rest;
  const char *end = part.length ? memchr(part.data, separator, part.length) : NULL;
  if (end) {
    part.length = (size_t)(end - part.data);
    *rest = (fw_slice){end + 1, rest->length - part.length - 1};
  } else {
    rest->length = 0;
  }
  return part;
}

bool fw_buffer_reserve(fw_buffer *buffer, size_t extra) {
  if (extra <= buffer->capacity - buffer->length) return true;
  if (extra > SIZE_MAX / 2 - buffer->length) return false;
  size_t capacity = buffer->capacity ? buffer->capacity : SMALLEST_CAPACITY;
  while (capacity < buffer->length + extra) capacity *= 2;
  char *data = realloc(buffer->data, capacity);
  if (!data) return false;
  buffer->data = data;
  buffer->capacity = capacity;
  return true;
}

bool fw_buffer_append(fw_buffer *buffer, fw_slice bytes) {
  if (bytes.length == 0) return true;
  if (!fw_buffer_reserve(buffer, bytes.length)) return false;
  memcpy(buffer->data + buffer->length, bytes.data, bytes.length);
  buffer->length += bytes.length;
  return true;
}

void fw_buffer_reset(fw_buffer *buffer) {
  if (buffer->capacity > LARGEST_KEPT_CAPACITY) fw_buffer_free(buffer);
  buffer->length = 0;
}

void fw_buffer_free(fw_buffer *buffer) {
  free(buffer->data);
  *buffer = (fw_buffer){0};
}

void fw_buffer_swap(fw_buffer *a, fw_buffer *b) {
  fw_buffer kept = *a;
  *a = *b;
  *b = kept;
}
