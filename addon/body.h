// Finds where a request's body ends, as its bytes go by. It holds none of them back and allocates nothing.
//
// Like head.h it recognises a strict subset, which Node's parser frames in the same way, and refuses nothing. Of
// chunked bodies that is: sizes of 1 to FW_MAX_SIZE_DIGITS hex digits, CRLF line ends, no extension and no trailer.
#ifndef FW_BODY_H
#define FW_BODY_H

#include "head.h"

enum { FW_MAX_SIZE_DIGITS = 12 };

// What the next byte must be.
typedef enum {
  FW_BODY_ENDED,    // It belongs to the next request.
  FW_BODY_FOREIGN,  // The body has left the subset, and only Node's parser can tell where it ends.
  FW_BODY_CONTENT,  // Of a body with a Content-Length.
  FW_BODY_SIZE,
  FW_BODY_SIZE_LF,
  FW_BODY_CHUNK,
  FW_BODY_CHUNK_CR,
  FW_BODY_CHUNK_LF,
  FW_BODY_FINAL_CR,
  FW_BODY_FINAL_LF,
} fw_body_state;

// All zeros is a body that has ended.
typedef struct {
  fw_body_state state;
  uint32_t digits;  // Of the chunk size that is being read.
  uint64_t left;    // Bytes of the content, or of the current chunk, that are yet to come.
} fw_body;

fw_body fw_body_after(const fw_head *head);

// Reads until the body ends or turns out foreign, or the input runs out. Returns how many bytes it read.
size_t fw_body_take(fw_body *body, fw_slice input);

#endif
