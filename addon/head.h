// Recognises a strict, plain subset of HTTP/1 request heads. It keeps no state and allocates nothing.
//
// It never refuses a request: whatever is outside the subset is left to Node's parser. All that it recognises, Node's
// parser accepts too, with the same fields and the same framing. The subset is:
//   - GET, HEAD, POST, PUT, PATCH, DELETE or OPTIONS, a target of visible ASCII that starts with "/";
//   - HTTP/1.1 with one Host, or HTTP/1.0 with at most one, whose value host.h recognises;
//   - CRLF line ends, token names, values without control bytes, no folding, at most FW_MAX_FIELDS fields;
//   - at most one Content-Length of plain digits, or else, in HTTP/1.1, one "Transfer-Encoding: chunked";
//   - at most one Connection: "close", or a list of "keep-alive", "upgrade", "http2-settings" and "te";
//   - no Upgrade but "h2c", and no Proxy-Connection.
#ifndef FW_HEAD_H
#define FW_HEAD_H

#include "bytes.h"

enum { FW_MAX_FIELDS = 128 };

typedef enum {
  FW_HEAD_RECOGNISED,
  FW_HEAD_INCOMPLETE,  // More bytes may still make it recognised.
  FW_HEAD_FOREIGN,     // No more bytes can, so the request is left to Node's parser.
} fw_head_verdict;

typedef enum { FW_METHOD_GET, FW_METHOD_HEAD, FW_METHOD_OTHER } fw_method;

typedef struct {
  fw_slice name;
  fw_slice value;  // Without the white space around it.
} fw_field;

typedef struct {
  size_t length;  // Up to and including the empty line.
  uint64_t body_length;
  fw_method method;
  bool is_chunked;
  bool is_http_1_0;
  bool closes;  // Connection: close, or HTTP/1.0 without keep-alive.
  bool offers_upgrade;
  bool has_if_none_match;
  // Range, If-Range, If-Match, If-Unmodified-Since, If-Modified-Since alone, Expect or Upgrade. In HTTP/1.0 also TE,
  // which changes when Node keeps the connection.
  bool needs_javascript;
  fw_slice target;
  size_t field_count;
  fw_field fields[FW_MAX_FIELDS];
} fw_head;

// Reads the head at the start of `input`, and no byte outside it. A head longer than `limit` is FW_HEAD_FOREIGN.
// `head` is meaningful only when recognised, and points into `input`.
fw_head_verdict fw_head_parse(fw_slice input, size_t limit, fw_head *head);

// How many bytes at the start of `input` are CR or LF. Node's parser skips these before a request (RFC 9112, 2.2).
size_t fw_head_empty_lines(fw_slice input);

#endif
