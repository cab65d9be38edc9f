// Takes the parameters that a cache ignores out of a query, as lib/http/ignored-query.ts does.
#ifndef FW_QUERY_H
#define FW_QUERY_H

#include "bytes.h"

// The most that can be kept of one query. lib/engine/conditions.ts has the same limit.
enum { FW_MAX_KEPT_QUERY = 2048 };

fw_slice fw_without_query(fw_slice target);

// `rule` has names, or prefixes that end in "*", apart by spaces. Copies the target's other parameters to `room`, and
// points `kept` at them. False if they do not fit.
bool fw_query_keep(fw_slice target, fw_slice rule, char room[FW_MAX_KEPT_QUERY], fw_slice *kept);

#endif
