#include "slots.h"

#include <stdlib.h>

enum { SMALLEST_CAPACITY = 64, LARGEST_CAPACITY = 1 << 26 };

static bool grow(fw_slots *table) {
  uint32_t capacity = table->capacity ? table->capacity * 2 : SMALLEST_CAPACITY;
  fw_slot *slots = capacity <= LARGEST_CAPACITY ? realloc(table->slots, capacity * sizeof *slots) : NULL;
  if (!slots) return false;
  for (uint32_t i = table->capacity; i < capacity; i++) slots[i] = (fw_slot){.next_free = i + 1};
  table->slots = slots;
  table->capacity = capacity;
  return true;
}

bool fw_slots_add(fw_slots *table, void *item, uint32_t *slot, uint32_t *generation) {
  if (table->first_free == table->capacity && !grow(table)) return false;
  *slot = table->first_free;
  fw_slot *taken = &table->slots[*slot];
  table->first_free = taken->next_free;
  taken->item = item;
  *generation = ++taken->generation;
  return true;
}

void fw_slots_remove(fw_slots *table, uint32_t slot) {
  table->slots[slot].item = NULL;
  table->slots[slot].next_free = table->first_free;
  table->first_free = slot;
}

void *fw_slots_find(const fw_slots *table, uint32_t slot, uint32_t generation) {
  return slot < table->capacity && table->slots[slot].generation == generation ? table->slots[slot].item : NULL;
}

void fw_slots_free(fw_slots *table) {
  free(table->slots);
  *table = (fw_slots){0};
}
