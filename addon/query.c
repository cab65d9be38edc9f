#include "query.h"

static bool is_ignored(fw_slice name, fw_slice rule) {
  while (rule.length > 0) {
    fw_slice listed = fw_take_until(&rule, ' '), compared = name;
    if (listed.length > 0 && listed.data[listed.length - 1] == '*') {
      listed.length--;
      if (compared.length > listed.length) compared.length = listed.length;
    }
    if (fw_equal(compared, listed)) return true;
  }
  return false;
}

fw_slice fw_without_query(fw_slice target) {
  return fw_take_until(&target, '?');
}

bool fw_query_keep(fw_slice target, fw_slice rule, char room[FW_MAX_KEPT_QUERY], fw_slice *kept) {
  size_t length = 0;
  fw_slice rest = target;
  fw_take_until(&rest, '?');
  while (rest.length > 0) {
    fw_slice pair = fw_take_until(&rest, '&'), value = pair;
    if (pair.length == 0 || is_ignored(fw_take_until(&value, '='), rule)) continue;
    if (pair.length + (length > 0) > FW_MAX_KEPT_QUERY - length) return false;
    if (length > 0) room[length++] = '&';
    memcpy(room + length, pair.data, pair.length);
    length += pair.length;
  }
  *kept = (fw_slice){room, length};
  return true;
}
