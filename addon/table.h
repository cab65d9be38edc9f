// A hash table and a circular list whose nodes live inside their items, so that adding an item cannot fail.
#ifndef FW_TABLE_H
#define FW_TABLE_H

#include "bytes.h"

typedef struct fw_node {
  struct fw_node *next;
  uint64_t hash;
} fw_node;

typedef struct {
  fw_node **buckets;
  size_t capacity;
  size_t count;
} fw_table;

// False when memory runs out. A table of zeros, or one whose init failed, may be freed.
bool fw_table_init(fw_table *table);
void fw_table_free(fw_table *table);

// `node->hash` must be set. Several nodes may have the same hash.
void fw_table_add(fw_table *table, fw_node *node);
// False if the node was not in the table.
bool fw_table_remove(fw_table *table, fw_node *node);

// The nodes with one hash, in turn; NULL after the last.
fw_node *fw_table_first(const fw_table *table, uint64_t hash);
fw_node *fw_table_next(const fw_node *node);

typedef struct fw_ring {
  struct fw_ring *next;
  struct fw_ring *previous;
} fw_ring;

static inline void fw_ring_init(fw_ring *ring) {
  ring->next = ring->previous = ring;
}

static inline void fw_ring_insert_after(fw_ring *member, fw_ring *added) {
  *added = (fw_ring){member->next, member};
  member->next->previous = added;
  member->next = added;
}

static inline void fw_ring_remove(fw_ring *member) {
  member->previous->next = member->next;
  member->next->previous = member->previous;
  fw_ring_init(member);
}

#endif
