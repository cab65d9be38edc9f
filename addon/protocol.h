// What the server's thread and JavaScript say to each other. lib/engine/native/protocol.ts is its other half.
//
// A batch is a run of records. Each is an fw_record, then `length` bytes, then padding to a multiple of four.
#ifndef FW_PROTOCOL_H
#define FW_PROTOCOL_H

#include <stddef.h>
#include <stdint.h>

typedef struct {
  uint32_t code;  // The kind in the low byte, its argument above.
  uint32_t slot;
  uint32_t generation;  // Tells a connection from an earlier one in the same slot.
  uint32_t length;
} fw_record;

enum { FW_ARGUMENT_SHIFT = 8, FW_KIND_MASK = 0xff };

typedef enum {
  FW_EVENT_OPEN = 1,      // Precedes a connection's first event. Bytes: its remote and local endpoints, a line each.
  FW_EVENT_DATA,          // Bytes from the client. Argument: FW_DATA_ flags.
  FW_EVENT_END,           // The client will send no more.
  FW_EVENT_HEAD_TIMEOUT,  // The head that was last forwarded, if any, took too long.
  FW_EVENT_FLUSHED,       // The reply to FW_COMMAND_CONFIRM.
  FW_EVENT_CLOSED,        // Argument: a negated libuv error, or 0.
  FW_EVENT_DRAINED,       // The server has stopped accepting and has no connection left.
  FW_EVENT_SILENCE,       // Nothing has come or gone for FW_TIME_SILENCE.
} fw_event;

enum {
  FW_DATA_MISSED = 1,       // The stores have no answer for the next request that begins in these bytes.
  FW_DATA_PASSTHROUGH = 2,  // From here on the thread does not look at this connection's bytes.
  FW_DATA_APART = 4,        // These bytes were not joined to the record before them.
  // Above this many bits, the argument may hold the length of a head. The bytes are then one plain HTTP/1.1 request and
  // nothing else, all before it are answered, and JavaScript need not report that it has consumed them.
  FW_DATA_HEAD_SHIFT = 3,
};

typedef enum {
  FW_COMMAND_WRITE = 1,   // Bytes for the client. Argument: how many responses are complete with them.
  FW_COMMAND_CONSUMED,    // Argument: how many forwarded bytes JavaScript no longer holds.
  FW_COMMAND_CONFIRM,     // Asks for FW_EVENT_FLUSHED once nothing is queued.
  FW_COMMAND_PROBE,       // Closes the connection if the client has reset it.
  FW_COMMAND_END,         // Shuts down the sending side once nothing is queued.
  FW_COMMAND_CLOSE,       // Closes once nothing is queued.
  FW_COMMAND_ABORT,       // Closes now. Argument: 1 to send a reset.
  FW_COMMAND_NO_DELAY,    // Argument: 0 or 1.
  FW_COMMAND_KEEP_ALIVE,  // Argument: the delay of TCP keep-alive in seconds, or 0 for none.
  FW_COMMAND_CLOSE_IDLE,  // This and the next concern every connection.
  FW_COMMAND_ABORT_ALL,
  FW_COMMAND_SET_TIME,  // Argument: an fw_time. `slot` is its milliseconds, or 0 for no limit.
  FW_COMMAND_ADOPT,     // `slot` is the descriptor of a new connection, which the thread now owns. Sent from C only.
} fw_command;

typedef enum { FW_TIME_HEAD, FW_TIME_IDLE, FW_TIME_ADVERTISED_IDLE, FW_TIME_SILENCE } fw_time;

static inline size_t fw_padded(size_t length) {
  return (length + 3) & ~(size_t)3;
}

#endif
