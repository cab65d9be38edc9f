// Carries batches between the server's thread and JavaScript's. Neither side waits for the other to do its work.
#ifndef FW_CHANNEL_H
#define FW_CHANNEL_H

#include <uv.h>

#include "bytes.h"
#include "protocol.h"

typedef struct {
  // Tells JavaScript's thread that there are events. Called from either thread.
  void (*notify)(void *context);
  void *context;

  fw_buffer draft;  // The events of this loop turn. Only the server's thread uses it.
  size_t last_record;

  uv_mutex_t lock;  // Guards what follows.
  fw_buffer events;
  fw_buffer commands;
  bool notified;
} fw_channel;

// Returns a libuv error, or 0. `channel` must be zeroed.
int fw_channel_init(fw_channel *channel, void (*notify)(void *context), void *context);
void fw_channel_free(fw_channel *channel);

// For the server's thread. Data that follows data of the same connection joins its record.
// Like Node itself, these abort the process when memory runs out: JavaScript would wait for a lost event for ever.
void fw_channel_emit(fw_channel *channel, fw_record record, fw_slice bytes);
void fw_channel_publish(fw_channel *channel);
// `batch` must be empty; it is exchanged for the full one.
void fw_channel_take_commands(fw_channel *channel, fw_buffer *batch);
// Gives back the memory that a burst of commands left behind.
void fw_channel_trim(fw_channel *channel);

// For JavaScript's thread. After a notification there is no other until fw_channel_rearm, so that a busy server
// cannot keep Node's loop from its timers.
void fw_channel_take_events(fw_channel *channel, fw_buffer *batch);
void fw_channel_rearm(fw_channel *channel);
// False when memory runs out.
bool fw_channel_post(fw_channel *channel, fw_slice commands);

#endif
