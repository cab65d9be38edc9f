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
  // After an offer to upgrade, Node's parser reports no error until it has read another head.
  if (connection->upgrade_offered) return false;
  return connection->unanswered == 0 && head->method != FW_METHOD_OTHER && head->body_length == 0 &&
         !head->is_chunked && !head->needs_javascript;
}

static bool is_whole(const fw_connection *connection, const fw_head *head, fw_slice input) {
  if (connection->upgrade_offered || connection->unanswered > 0) return false;
  if (head->is_http_1_0 || head->closes || head->is_chunked || head->needs_javascript) return false;
  return head->body_length <= input.length - head->length;
}

static size_t forward_whole(fw_connection *connection, const fw_head *head, fw_slice input, uint32_t flags) {
  fw_slice request = {input.data, head->length + (size_t)head->body_length};
  uint32_t argument = flags | FW_DATA_APART | (uint32_t)head->length << FW_DATA_HEAD_SHIFT;
  connection->unanswered++;
  fw_connection_emit(connection, FW_EVENT_DATA, argument, request);
  return request.length;
}

static size_t pass_through(fw_connection *connection, fw_slice input) {
  connection->passthrough = true;
  forward(connection, input, 0);
  return input.length;
}

// Returns how many bytes it dealt with.
static size_t dispatch(fw_connection *connection, const fw_head *head, fw_slice input) {
  connection->has_served = true;
  uint32_t flags = 0;
  if (may_be_direct(connection, head, input)) {
    fw_query query = {head->target, head->fields, head->field_count};
    fw_entry *entry = fw_catalog_match(connection->server->catalog, &query, fw_now(connection), FW_SENT_BY_THREAD);
    if (entry) {
      connection->close_when_flushed = !fw_answer_write(connection, head, entry);
      fw_entry_release(entry);
      return head->length;
    }
    flags = FW_DATA_MISSED;
  }
  // Node's timer for silence then stays armed between requests, and would not see the thread's answers.
  const fw_limits *limits = &connection->server->limits;
  if (limits->silence_timeout && !limits->idle_timeout) return pass_through(connection, input);
  if (is_whole(connection, head, input)) return forward_whole(connection, head, input, flags);
  // Node's parser drops whatever follows an offer to upgrade in the same piece of input.
  if (connection->upgrade_offered) flags |= FW_DATA_APART;
  connection->upgrade_offered = head->offers_upgrade;
  connection->unanswered++;
  connection->body = fw_body_after(head);
  connection->passthrough = head->closes;
  forward(connection, (fw_slice){input.data, head->length}, flags);
  return head->length;
}

static size_t take_body(fw_connection *connection, fw_slice input) {
  size_t length = fw_body_take(&connection->body, input);
  if (connection->body.state == FW_BODY_FOREIGN) return pass_through(connection, input);
  forward(connection, (fw_slice){input.data, length}, 0);
  return length;
}

// Returns how many bytes it dealt with; 0 if they must wait.
static size_t take_next(fw_connection *connection, fw_slice input) {
  const fw_limits *limits = &connection->server->limits;
  if (connection->passthrough) return pass_through(connection, input);
  if (connection->body.state != FW_BODY_ENDED) return take_body(connection, input);
  // Only an ordinary response shows that the offer was declined, and that these bytes are still HTTP/1.
  if (connection->upgrade_offered && connection->unanswered > 0) return pass_through(connection, input);
  // Node's parser would wait for a request behind them, and answer 408. Before the first request, it should.
  size_t empty_lines = connection->has_served ? fw_head_empty_lines(input) : 0;
  if (empty_lines > 0) return empty_lines;
  if (fw_queued(connection) >= limits->send_queue) {
    connection->stalled = true;
    return 0;
  }

  // Node counts fewer of a head's bytes than there are, so it would refuse none that fits here, and judges the rest.
  size_t limit = limits->head < LONGEST_RECOGNISED_HEAD ? limits->head : LONGEST_RECOGNISED_HEAD;
  fw_head head;
  fw_head_verdict verdict = fw_head_parse(input, limit, &head);
  if (verdict == FW_HEAD_INCOMPLETE) return 0;
  if (verdict == FW_HEAD_FOREIGN) return pass_through(connection, input);
  return dispatch(connection, &head, input);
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
