#include "channel.h"

#include <stdio.h>
#include <stdlib.h>

static void require_memory(bool allocated) {
  if (allocated) return;
  fputs("flintwork: out of memory\n", stderr);
  abort();
}

int fw_channel_init(fw_channel *channel, void (*notify)(void *context), void *context) {
  channel->notify = notify;
  channel->context = context;
  return uv_mutex_init(&channel->lock);
}

void fw_channel_free(fw_channel *channel) {
  fw_buffer_free(&channel->draft);
  fw_buffer_free(&channel->events);
  fw_buffer_free(&channel->commands);
  uv_mutex_destroy(&channel->lock);
}

static fw_record *last_record(fw_channel *channel) {
  return (fw_record *)(void *)(channel->draft.data + channel->last_record);
}

static bool continues(const fw_record *last, fw_record next) {
  if (next.code >> FW_ARGUMENT_SHIFT & FW_DATA_APART) return false;
  if (last->code >> FW_ARGUMENT_SHIFT >> FW_DATA_HEAD_SHIFT) return false;
  return (last->code & FW_KIND_MASK) == FW_EVENT_DATA && (next.code & FW_KIND_MASK) == FW_EVENT_DATA &&
         last->slot == next.slot && last->generation == next.generation;
}

void fw_channel_emit(fw_channel *channel, fw_record record, fw_slice bytes) {
  fw_buffer *draft = &channel->draft;
  require_memory(fw_buffer_reserve(draft, sizeof record + fw_padded(bytes.length)));
  if (draft->length > 0 && continues(last_record(channel), record)) {
    last_record(channel)->code |= record.code;
  } else {
    channel->last_record = draft->length;
    record.length = 0;
    *last_record(channel) = record;
  }

  fw_record *last = last_record(channel);
  char *payload = (char *)(last + 1);
  if (bytes.length > 0) memcpy(payload + last->length, bytes.data, bytes.length);
  last->length += (uint32_t)bytes.length;
  memset(payload + last->length, 0, fw_padded(last->length) - last->length);
  draft->length = channel->last_record + sizeof record + fw_padded(last->length);
}

void fw_channel_publish(fw_channel *channel) {
  if (channel->draft.length == 0) return;
  uv_mutex_lock(&channel->lock);
  if (channel->events.length == 0) {
    fw_buffer_swap(&channel->events, &channel->draft);
  } else {
    require_memory(fw_buffer_append(&channel->events, fw_buffer_view(&channel->draft)));
  }
  bool was_notified = channel->notified;
  channel->notified = true;
  uv_mutex_unlock(&channel->lock);
  fw_buffer_reset(&channel->draft);
  if (!was_notified) channel->notify(channel->context);
}

void fw_channel_take_commands(fw_channel *channel, fw_buffer *batch) {
  uv_mutex_lock(&channel->lock);
  fw_buffer_swap(&channel->commands, batch);
  uv_mutex_unlock(&channel->lock);
}

void fw_channel_trim(fw_channel *channel) {
  uv_mutex_lock(&channel->lock);
  if (channel->commands.length == 0) fw_buffer_reset(&channel->commands);
  uv_mutex_unlock(&channel->lock);
}

void fw_channel_take_events(fw_channel *channel, fw_buffer *batch) {
  uv_mutex_lock(&channel->lock);
  fw_buffer_swap(&channel->events, batch);
  uv_mutex_unlock(&channel->lock);
}

void fw_channel_rearm(fw_channel *channel) {
  uv_mutex_lock(&channel->lock);
  bool has_events = channel->notified = channel->events.length > 0;
  uv_mutex_unlock(&channel->lock);
  if (has_events) channel->notify(channel->context);
}

bool fw_channel_post(fw_channel *channel, fw_slice commands) {
  uv_mutex_lock(&channel->lock);
  bool appended = fw_buffer_append(&channel->commands, commands);
  uv_mutex_unlock(&channel->lock);
  return appended;
}
