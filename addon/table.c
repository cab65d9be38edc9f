#include "table.h"

#include <stdlib.h>

enum { SMALLEST_CAPACITY = 16 };

static fw_node **bucket_of(const fw_table *table, uint64_t hash) {
  return &table->buckets[hash & (table->capacity - 1)];
}

static void push(fw_table *table, fw_node *node) {
  fw_node **bucket = bucket_of(table, node->hash);
  node->next = *bucket;
  *bucket = node;
}

// Without memory the table keeps its size, and is only slower.
static void resize(fw_table *table, size_t capacity) {
  fw_table resized = {calloc(capacity, sizeof(fw_node *)), capacity, table->count};
  if (!resized.buckets) return;
  for (size_t i = 0; i < table->capacity; i++) {
    for (fw_node *node = table->buckets[i], *next; node; node = next) {
      next = node->next;
      push(&resized, node);
    }
  }
  free(table->buckets);
  *table = resized;
}

bool fw_table_init(fw_table *table) {
  *table = (fw_table){0};
  resize(table, SMALLEST_CAPACITY);
  return table->buckets != NULL;
}

void fw_table_free(fw_table *table) {
  free(table->buckets);
  *table = (fw_table){0};
}

void fw_table_add(fw_table *table, fw_node *node) {
  if (table->count >= table->capacity) resize(table, table->capacity * 2);
  push(table, node);
  table->count++;
}

bool fw_table_remove(fw_table *table, fw_node *node) {
  fw_node **link = bucket_of(table, node->hash);
  while (*link && *link != node) link = &(*link)->next;
  if (!*link) return false;
  *link = node->next;
  table->count--;
  if (table->capacity > SMALLEST_CAPACITY && table->count < table->capacity / 4) resize(table, table->capacity / 2);
  return true;
}

static fw_node *first_with(fw_node *node, uint64_t hash) {
  while (node && node->hash != hash) node = node->next;
  return node;
}

fw_node *fw_table_first(const fw_table *table, uint64_t hash) {
  return first_with(*bucket_of(table, hash), hash);
}

fw_node *fw_table_next(const fw_node *node) {
  return first_with(node->next, node->hash);
}
