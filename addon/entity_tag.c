#include "entity_tag.h"

static fw_slice skip(fw_slice text, size_t count) {
  return (fw_slice){text.data + count, text.length - count};
}

static fw_slice without_weak_mark(fw_slice tag) {
  return tag.length >= 2 && tag.data[0] == 'W' && tag.data[1] == '/' ? skip(tag, 2) : tag;
}

bool fw_list_names_tag(fw_slice list, fw_slice etag) {
  if (fw_equal(list, FW_LITERAL("*"))) return true;
  fw_slice wanted = without_weak_mark(etag);
  for (;;) {
    while (list.length > 0 && (*list.data == ' ' || *list.data == '\t' || *list.data == ',')) list = skip(list, 1);
    list = without_weak_mark(list);
    if (list.length < 2 || *list.data != '"') return false;
    const char *quote = memchr(list.data + 1, '"', list.length - 1);
    if (!quote) return false;
    fw_slice tag = {list.data, (size_t)(quote - list.data) + 1};
    if (fw_equal(tag, wanted)) return true;
    list = skip(list, tag.length);
  }
}
