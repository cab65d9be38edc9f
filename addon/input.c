#include "input.h"

#include "answer.h"
#include "output.h"

// An incomplete head is parsed anew after each read, which must stay cheap however high the limit is set.
enum { LONGEST_RECOGNISED_HEAD = 16 * 1024 };

static void forward(fw_connection *connection, fw_slice bytes, uint32_t flags) {
  connection->unconsumed += (uint32_t)bytes.length;
  fw_connection_emit(connection, FW_EVENT_DATA, flags | (connection->passthrough ? FW_DATA_PASSTHROUGH : 0), bytes);
}

static bool may_be_direct(const fw_connection *connection, const fw_head *head, fw_slice input) {
  // Node's parser refuses whatever follows a request that closes.
  if (head->closes && input.length > head->length) return false;
  return connection->unanswered == 0 && head->method != FW_METHOD_OTHER && head->body_length == 0 &&
         !head->has_other_condition;
}

static void dispatch(fw_connection *connection, const fw_head *head, fw_slice input) {
  connection->has_served = true;
  uint32_t flags = 0;
  if (may_be_direct(connection, head, input)) {
    fw_query query = {head->target, head->fields, head->field_count};
    fw_entry *entry = fw_catalog_match(connection->server->catalog, &query, fw_now(connection), FW_SENT_BY_THREAD);
    if (entry) {
      fw_answer_write(connection, head, entry);
      fw_entry_release(entry);
      connection->close_when_flushed = head->closes;
      return;
    }
    flags = FW_DATA_MISSED;
  }
  connection->unanswered++;
  connection->body_left = head->body_length;
  connection->passthrough = head->closes;
  forward(connection, (fw_slice){input.data, head->length}, flags);
}

// Returns how many bytes it dealt with; 0 if they must wait.
static size_t take_next(fw_connection *connection, fw_slice input) {
  const fw_limits *limits = &connection->server->limits;
  if (connection->passthrough) {
    forward(connection, input, 0);
    return input.length;
  }
  if (connection->body_left > 0) {
    if (input.length > connection->body_left) input.length = (size_t)connection->body_left;
    connection->body_left -= input.length;
    forward(connection, input, 0);
    return input.length;
  }
  if (fw_queued(connection) >= limits->send_queue) {
    connection->stalled = true;
    return 0;
  }

  // Node counts fewer of a head's bytes than there are, so it would refuse none that fits here, and judges the rest.
  size_t limit = limits->head < LONGEST_RECOGNISED_HEAD ? limits->head : LONGEST_RECOGNISED_HEAD;
  fw_head head;
  fw_head_verdict verdict = fw_head_parse(input, limit, &head);
  if (verdict == FW_HEAD_INCOMPLETE) return 0;
  if (verdict == FW_HEAD_FOREIGN) {
    connection->passthrough = true;
    return take_next(connection, input);
  }
  dispatch(connection, &head, input);
  return head.length;
}

// Returns what is left.
static fw_slice take_all(fw_connection *connection, fw_slice input) {
  while (input.length > 0 && !connection->closed && !connection->close_when_flushed) {
    size_t taken = take_next(connection, input);
    if (taken == 0) break;
    input = (fw_slice){input.data + taken, input.length - taken};
    connection->head_began_at = fw_now(connection);
  }
  fw_output_flush(connection);
  return input;
}

void fw_input_resume(fw_connection *connection) {
  fw_buffer *held = &connection->held;
  connection->stalled = false;
  fw_slice rest = take_all(connection, fw_buffer_view(held));
  if (rest.length == 0) {
    fw_buffer_free(held);
  } else {
    memmove(held->data, rest.data, rest.length);
    held->length = rest.length;
  }
}

void fw_input_receive(fw_connection *connection, fw_slice bytes) {
  bool continues_a_head = connection->held.length > 0;
  if (!continues_a_head) {
    connection->head_began_at = fw_now(connection);
    bytes = take_all(connection, bytes);
  }
  if (!fw_buffer_append(&connection->held, bytes)) {
    fw_connection_abort(connection, UV_ENOMEM);
  } else if (continues_a_head) {
    fw_input_resume(connection);
  }
}

void fw_input_pass_through(fw_connection *connection) {
  if (connection->passthrough) return;
  connection->passthrough = true;
  connection->stalled = false;
  forward(connection, fw_buffer_view(&connection->held), 0);
  fw_buffer_free(&connection->held);
}
