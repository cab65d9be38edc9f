#ifndef FW_ENTITY_TAG_H
#define FW_ENTITY_TAG_H

#include "bytes.h"

// Whether an If-None-Match value names `etag`, by weak comparison (RFC 9110, section 13.1.2).
// Reading stops at the first malformed member. lib/http/entity-tag.ts does the same.
bool fw_list_names_tag(fw_slice list, fw_slice etag);

#endif
