#include "subjects.h"

#include "check.h"

// The subject's value in a request with this one header, as a C string, or NULL if it has none.
static const char *read_from(const char *subject, const char *name, fw_slice sent) {
  static char result[64], room[FW_MAX_KEPT_QUERY];
  // Of the exact size, so that the sanitizer sees any read outside it.
  char *copy = malloc(sent.length);
  if (sent.length > 0) memcpy(copy, sent.data, sent.length);
  fw_field field = {text(name), {copy, sent.length}};
  fw_slice value = {0};
  size_t count = fw_subject_read(&(fw_query){.fields = &field, .field_count = 1}, text(subject), room, &value);
  snprintf(result, sizeof result, "%.*s", (int)value.length, value.length > 0 ? value.data : "");
  free(copy);
  CHECK(count <= 1);
  return count == 1 ? result : NULL;
}

static bool gives(const char *subject, const char *name, const char *sent, const char *wanted) {
  const char *value = read_from(subject, name, text(sent));
  return value && wanted ? strcmp(value, wanted) == 0 : value == wanted;
}

static void chooses_a_coding_by_weight(void) {
  CHECK(gives(":coding", "Accept-Encoding", "gzip, deflate, br, zstd", "br"));
  CHECK(gives(":coding", "Accept-Encoding", "br;q=0.5,GZIP ; Q=0.501", "gzip"));
  CHECK(gives(":coding", "Accept-Encoding", "*, br;q=0", "gzip"));
  CHECK(gives(":coding", "Accept-Encoding", "gzip;q=0.9, identity", NULL));
  CHECK(gives(":coding", "Accept-Encoding", "br;q=1.001, gzip;", NULL));
  CHECK(gives(":coding", "Accept", "br", NULL));
}

static void finds_a_cookie_by_its_whole_name(void) {
  CHECK(gives(":cookie id", "Cookie", "a=1;\tid =2", ""));
  CHECK(gives(":cookie id", "Cookie", "sid=1; ids=2; a=id=3", NULL));
}

static void finds_a_listed_origin(void) {
  CHECK(gives(":origin http://a http://b", "Origin", "http://b", "http://b"));
  CHECK(gives(":origin http://a http://b", "Origin", "http://a http://b", NULL));
  CHECK(gives(":origin *", "Origin", "", "*"));
  CHECK(gives(":origin ", "Origin", "", NULL));
}

static void reads_no_byte_outside_a_value(void) {
  static const char *const pieces[] = {"br", "gzip", "*", "id", ";", ",", " ", "q=", "0", "1", ".", "=", "[", "]", ":"};
  size_t codings = 0;
  srand(13);
  for (int round = 0; round < 200000; round++) {
    char sent[64] = "";
    for (int count = rand() % 9; count > 0; count--) strcat(sent, pieces[rand() % (sizeof pieces / sizeof *pieces)]);
    codings += read_from(":coding", "accept-encoding", text(sent)) != NULL;
    read_from(":cookie id", "cookie", text(sent));
    read_from(":origin br gzip", "origin", text(sent));
    CHECK(read_from(":hostname", "host", text(sent)) != NULL);
  }
  CHECK(codings > 1000);
}

static bool keeps(const char *target, const char *wanted) {
  char room[FW_MAX_KEPT_QUERY];
  fw_slice value = {0};
  size_t count = fw_subject_read(&(fw_query){.target = text(target)}, text(":query utm_* id"), room, &value);
  return wanted ? count == (*wanted != 0) && fw_equal(value, text(wanted)) : count == 2;
}

static void takes_ignored_parameters_out(void) {
  CHECK(keeps("/a", "") && keeps("/a?", "") && keeps("/a?utm_=1&id&&utm_x==", ""));
  CHECK(keeps("/a?b=id&id=2&utm=3&ids&%69d=4&=&?id", "b=id&utm=3&ids&%69d=4&=&?id"));
  char target[FW_MAX_KEPT_QUERY + 16] = "/?a&";
  memset(target + 4, 'b', FW_MAX_KEPT_QUERY - 2);
  CHECK(keeps(target, target + 2));
  CHECK(keeps(strcat(target, "b"), NULL));
}

int main(void) {
  RUN(chooses_a_coding_by_weight);
  RUN(finds_a_cookie_by_its_whole_name);
  RUN(finds_a_listed_origin);
  RUN(takes_ignored_parameters_out);
  RUN(reads_no_byte_outside_a_value);
  return 0;
}
