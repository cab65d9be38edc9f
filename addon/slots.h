// Gives items small numbers, which JavaScript can use as indexes. All zeros is an empty table.
#ifndef FW_SLOTS_H
#define FW_SLOTS_H

#include "bytes.h"

typedef struct {
  void *item;  // NULL in a free slot.
  uint32_t generation;
  uint32_t next_free;
} fw_slot;

typedef struct {
  fw_slot *slots;
  uint32_t capacity;
  uint32_t first_free;  // `capacity` when there is none.
} fw_slots;

// False when memory runs out.
bool fw_slots_add(fw_slots *table, void *item, uint32_t *slot, uint32_t *generation);
void fw_slots_remove(fw_slots *table, uint32_t slot);
// NULL once that item was removed, even if another has its slot.
void *fw_slots_find(const fw_slots *table, uint32_t slot, uint32_t generation);
void fw_slots_free(fw_slots *table);

#endif
