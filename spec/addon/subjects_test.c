#include "subjects.h"

#include "check.h"

// The subject's value in a request with this one header, as a C string, or NULL if it has none.
static const char *read_from(const char *subject, const char *name, fw_slice sent) {
  static char result[64];
  // Of the exact size, so that the sanitizer sees any read outside it.
  char *copy = malloc(sent.length);
  if (sent.length > 0) memcpy(copy, sent.data, sent.length);
  fw_field field = {text(name), {copy, sent.length}};
  fw_slice value = {0};
  size_t count = fw_subject_read(&(fw_query){.fields = &field, .field_count = 1}, text(subject), &value);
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

int main(void) {
  RUN(chooses_a_coding_by_weight);
  RUN(finds_a_cookie_by_its_whole_name);
  RUN(finds_a_listed_origin);
  RUN(reads_no_byte_outside_a_value);
  return 0;
}
