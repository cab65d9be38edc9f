// Reads what a condition speaks of from a request: a header, or one of the subjects that lib/engine/conditions.ts
// describes. Each reads the same value as its twin there.
#ifndef FW_SUBJECTS_H
#define FW_SUBJECTS_H

#include "head.h"
#include "query.h"

#define FW_KEPT_QUERY FW_LITERAL(":query ")

typedef struct {
  fw_slice target;
  const fw_field *fields;
  size_t field_count;
} fw_query;

// Returns how many values the subject has. `value` is set if that is one, and must be empty before. It may point
// into `room`.
size_t fw_subject_read(const fw_query *query, fw_slice subject, char room[FW_MAX_KEPT_QUERY], fw_slice *value);

#endif
