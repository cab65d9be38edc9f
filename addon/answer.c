#include "answer.h"

#include <stdio.h>

#include "entity_tag.h"
#include "output.h"

void fw_answer_prepare(fw_server *server) {
  uint32_t timeout = server->limits.advertised_idle_timeout;
  char line[40] = "";
  if (timeout) snprintf(line, sizeof line, "Keep-Alive: timeout=%u\r\n", timeout / 1000);
  snprintf(server->keep_alive_lines, sizeof server->keep_alive_lines, "Connection: keep-alive\r\n%s\r\n", line);
}

// strftime would follow the process's locale.
static fw_slice date_line(fw_server *server) {
  static const char days[][4] = {"Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"};
  static const char months[][4] = {"Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"};
  time_t now = time(NULL);
  struct tm utc;
  if (now != server->date_second && gmtime_r(&now, &utc)) {
    server->date_second = now;
    snprintf(server->date_line, sizeof server->date_line, "Date: %.3s, %02d %.3s %d %02d:%02d:%02d GMT\r\n",
             days[utc.tm_wday], utc.tm_mday, months[utc.tm_mon], utc.tm_year + 1900, utc.tm_hour, utc.tm_min,
             utc.tm_sec);
  }
  return (fw_slice){server->date_line, strlen(server->date_line)};
}

static void gather_age(fw_connection *connection, uint64_t seconds) {
  char line[32], *end = line + sizeof line, *start = end;
  *--start = '\n';
  *--start = '\r';
  do {
    *--start = (char)('0' + seconds % 10);
  } while ((seconds /= 10) > 0);
  start = memcpy(start - 5, "age: ", 5);
  fw_output_gather(connection, (fw_slice){start, (size_t)(end - start)}, NULL);
}

static bool is_not_modified(const fw_head *request, const fw_entry *entry) {
  // Conditions speak only of a success (RFC 9110, section 13.2.1).
  if (!request->has_if_none_match || !fw_starts_with(entry->parts[FW_FULL_HEAD], FW_LITERAL("HTTP/1.1 2")))
    return false;
  for (size_t i = 0; i < request->field_count; i++) {
    const fw_field *field = &request->fields[i];
    if (!fw_equal_folded(field->name, FW_LITERAL("if-none-match"))) continue;
    if (fw_list_names_tag(field->value, entry->parts[FW_ETAG])) return true;
  }
  return false;
}

// An answer that grants freshness is stored with its Age. The head of its 304 has that too, and is shorter to search.
static bool has_own_age(const fw_entry *entry) {
  fw_slice head = entry->parts[FW_NOT_MODIFIED_HEAD], name = FW_LITERAL("\nage: ");
  return memmem(head.data, head.length, name.data, name.length) != NULL;
}

static bool is_no_content(const fw_entry *entry) {
  return fw_starts_with(entry->parts[FW_FULL_HEAD], FW_LITERAL("HTTP/1.1 204"));
}

static bool stays_open(const fw_head *request, const fw_entry *entry, bool not_modified) {
  if (request->closes) return false;
  // Node keeps an HTTP/1.0 connection only after a response with a Content-Length.
  return !request->is_http_1_0 || !(not_modified || is_no_content(entry));
}

bool fw_answer_write(fw_connection *connection, const fw_head *request, fw_entry *entry) {
  fw_server *server = connection->server;
  bool not_modified = is_not_modified(request, entry);
  bool keeps = stays_open(request, entry, not_modified);
  fw_slice keep_alive = {server->keep_alive_lines, strlen(server->keep_alive_lines)};

  fw_output_gather(connection, entry->parts[not_modified ? FW_NOT_MODIFIED_HEAD : FW_FULL_HEAD], entry);
  if (!has_own_age(entry)) gather_age(connection, fw_entry_age_seconds(entry, fw_now(connection)));
  fw_output_gather(connection, date_line(server), NULL);
  fw_output_gather(connection, keeps ? keep_alive : FW_LITERAL("Connection: close\r\n\r\n"), NULL);
  if (request->method == FW_METHOD_GET && !not_modified) fw_output_gather(connection, fw_entry_content(entry), entry);
  return keeps;
}
