#include "store.h"

#include <stdlib.h>

static void join_group(fw_table *table, fw_group *group, fw_group *existing, uint64_t hash) {
  group->node.hash = hash;
  fw_ring_init(&group->members);
  if (existing) {
    fw_ring_insert_after(&existing->members, &group->members);
  } else {
    fw_table_add(table, &group->node);
  }
}

static void leave_group(fw_table *table, fw_group *group) {
  fw_group *heir = FW_CONTAINER(group->members.next, fw_group, members);
  if (fw_table_remove(table, &group->node) && heir != group) fw_table_add(table, &heir->node);
  fw_ring_remove(&group->members);
}

static bool same_part(const fw_entry *a, const fw_entry *b, fw_part part) {
  return fw_equal(a->parts[part], b->parts[part]);
}

static fw_entry *find_key(const fw_store *store, fw_slice key, uint64_t hash) {
  for (fw_node *node = fw_table_first(&store->keys, hash); node; node = fw_table_next(node)) {
    fw_entry *entry = FW_CONTAINER(node, fw_entry, by_key.node);
    if (fw_equal(entry->parts[FW_KEY], key)) return entry;
  }
  return NULL;
}

static fw_entry *find_variant(const fw_store *store, fw_slice key, fw_slice variant, uint64_t hash) {
  for (fw_node *node = fw_table_first(&store->variants, hash); node; node = fw_table_next(node)) {
    fw_entry *entry = FW_CONTAINER(node, fw_entry, by_variant);
    if (fw_equal(entry->parts[FW_KEY], key) && fw_equal(entry->parts[FW_VARIANT], variant)) return entry;
  }
  return NULL;
}

static void unindex_direct(fw_store *store, fw_entry *entry) {
  if (!entry->is_direct) return;
  entry->is_direct = false;
  fw_table_remove(&store->answers, &entry->by_values);
  leave_group(&store->shapes, &entry->by_shape);
}

static void index_direct(fw_store *store, fw_entry *entry) {
  uint64_t target_hash = fw_hash(store->seed, 0, entry->parts[FW_TARGET]);
  entry->by_values.hash = fw_conditions_hash(store->seed, target_hash, entry->parts[FW_VALUES]);
  for (fw_node *node = fw_table_first(&store->answers, entry->by_values.hash); node; node = fw_table_next(node)) {
    fw_entry *older = FW_CONTAINER(node, fw_entry, by_values);
    if (same_part(older, entry, FW_TARGET) && same_part(older, entry, FW_NAMES) && same_part(older, entry, FW_VALUES)) {
      unindex_direct(store, older);
      break;
    }
  }

  fw_group *shape = NULL;
  size_t shape_count = 0;
  for (fw_node *node = fw_table_first(&store->shapes, target_hash); node; node = fw_table_next(node), shape_count++) {
    fw_entry *other = FW_CONTAINER(node, fw_entry, by_shape.node);
    if (same_part(other, entry, FW_TARGET) && same_part(other, entry, FW_NAMES)) shape = &other->by_shape;
  }
  if (!shape && shape_count >= FW_MAX_SHAPES) return;
  join_group(&store->shapes, &entry->by_shape, shape, target_hash);
  fw_table_add(&store->answers, &entry->by_values);
  entry->is_direct = true;
}

static fw_entry *find(const fw_store *store, fw_slice key, fw_slice variant) {
  return find_variant(store, key, variant, fw_hash(store->seed, fw_hash(store->seed, 0, key), variant));
}

// Derived entries are expired rather than dropped, because the caller may be walking a list that holds them.
static void leave_family(fw_entry *entry) {
  while (!entry->base && entry->family.next != &entry->family) {
    fw_entry *derived = FW_CONTAINER(entry->family.next, fw_entry, family);
    derived->expires_at = 0;
    derived->base = NULL;
    fw_ring_remove(&derived->family);
  }
  fw_ring_remove(&entry->family);
}

static void drop(fw_store *store, fw_entry *entry) {
  leave_family(entry);
  unindex_direct(store, entry);
  fw_table_remove(&store->variants, &entry->by_variant);
  leave_group(&store->keys, &entry->by_key);
  fw_ring_remove(&entry->recency);
  store->bytes -= entry->cost;
  if (entry->kind != FW_COMMON) store->personal_bytes -= entry->cost;
  fw_entry_release(entry);
}

static void mark_recent(fw_store *store, fw_entry *entry) {
  fw_ring_remove(&entry->recency);
  fw_ring_insert_after(entry->kind == FW_COMMON ? &store->recency : &store->personal, &entry->recency);
}

static fw_entry *use(fw_store *store, fw_entry *entry) {
  mark_recent(store, entry);
  if (entry->base) mark_recent(store, entry->base);
  return fw_entry_retain(entry);
}

fw_store *fw_store_create(size_t max_bytes, fw_seed seed) {
  fw_store *store = malloc(sizeof *store);
  if (!store) return NULL;
  *store = (fw_store){.seed = seed, .max_bytes = max_bytes, .lease_ends_at = UINT64_MAX};
  fw_ring_init(&store->recency);
  fw_ring_init(&store->personal);
  if (fw_table_init(&store->variants) && fw_table_init(&store->keys) && fw_table_init(&store->answers) &&
      fw_table_init(&store->shapes)) {
    return store;
  }
  fw_store_destroy(store);
  return NULL;
}

void fw_store_destroy(fw_store *store) {
  fw_store_purge(store, UINT64_MAX);
  fw_table_free(&store->variants);
  fw_table_free(&store->keys);
  fw_table_free(&store->answers);
  fw_table_free(&store->shapes);
  free(store);
}

static fw_entry *oldest_in(fw_ring *ring) {
  return ring->previous == ring ? NULL : FW_CONTAINER(ring->previous, fw_entry, recency);
}

// Whether `cost` bytes of this kind could be stored. A personal entry displaces only common ones that have expired.
static bool has_room(fw_store *store, fw_kind kind, size_t cost, uint64_t now) {
  if (cost > store->max_bytes) return false;
  while (kind != FW_COMMON && cost > store->max_bytes - (store->bytes - store->personal_bytes)) {
    fw_entry *oldest = oldest_in(&store->recency);
    if (now < oldest->expires_at) return false;
    drop(store, oldest);
  }
  return true;
}

bool fw_store_set(fw_store *store, fw_entry *entry) {
  fw_slice key = entry->parts[FW_KEY], variant = entry->parts[FW_VARIANT];
  uint64_t key_hash = fw_hash(store->seed, 0, key);
  entry->by_variant.hash = fw_hash(store->seed, key_hash, variant);
  fw_entry *former = find_variant(store, key, variant, entry->by_variant.hash);
  if (former) drop(store, former);
  if (!has_room(store, entry->kind, entry->cost, entry->stored_at)) {
    fw_entry_release(entry);
    return false;
  }
  while (entry->cost > store->max_bytes - store->bytes) {
    drop(store, oldest_in(store->personal_bytes > 0 ? &store->personal : &store->recency));
  }

  fw_entry *sibling = find_key(store, key, key_hash);
  join_group(&store->keys, &entry->by_key, sibling ? &sibling->by_key : NULL, key_hash);
  fw_table_add(&store->variants, &entry->by_variant);
  fw_ring_init(&entry->recency);
  mark_recent(store, entry);
  fw_ring_init(&entry->family);
  store->bytes += entry->cost;
  if (entry->kind != FW_COMMON) store->personal_bytes += entry->cost;
  entry->serial = ++store->serial;
  if (entry->parts[FW_TARGET].length > 0) index_direct(store, entry);
  return true;
}

bool fw_store_set_derived(fw_store *store, fw_entry *entry, fw_slice base_variant) {
  fw_entry *base = find(store, entry->parts[FW_KEY], base_variant);
  if (!base || base->base || same_part(base, entry, FW_VARIANT) ||
      !has_room(store, base->kind, base->cost + entry->cost, entry->stored_at)) {
    fw_entry_release(entry);
    return false;
  }
  entry->kind = base->kind;
  entry->stored_at = base->stored_at;
  entry->expires_at = base->expires_at;
  // Both fit, so making room stops before it reaches the most recently used entry.
  mark_recent(store, base);
  fw_store_set(store, entry);
  entry->base = base;
  fw_ring_insert_after(&base->family, &entry->family);
  mark_recent(store, base);
  return true;
}

bool fw_store_has(const fw_store *store, fw_slice key, fw_slice variant, uint64_t now) {
  const fw_entry *entry = find(store, key, variant);
  return entry && now < entry->expires_at;
}

fw_entry *fw_store_get(fw_store *store, fw_slice key, fw_slice variant, uint64_t now) {
  if (now >= store->lease_ends_at) return NULL;
  fw_entry *entry = find(store, key, variant);
  if (!entry) return NULL;
  if (now < entry->expires_at) return use(store, entry);
  drop(store, entry);
  return NULL;
}

static fw_entry *match_shape(const fw_store *store, fw_entry *shape, const fw_query *query) {
  // Most targets have one variant, which needs no second look-up. Credentials are compared only once their seeded hash
  // has matched, so that the time of a look-up tells nothing of them.
  bool is_alone = shape->by_shape.members.next == &shape->by_shape.members;
  if (is_alone && shape->kind != FW_PASS) return fw_conditions_hold(shape, query) ? shape : NULL;

  uint64_t hash = fw_conditions_hash_query(store->seed, shape->by_shape.node.hash, shape->parts[FW_NAMES], query);
  for (fw_node *node = fw_table_first(&store->answers, hash); node; node = fw_table_next(node)) {
    fw_entry *entry = FW_CONTAINER(node, fw_entry, by_values);
    if (same_part(entry, shape, FW_NAMES) && fw_conditions_hold(entry, query)) return entry;
  }
  return NULL;
}

// Finds the answers that are stored under `target`, and returns how many there are.
static size_t match_target(const fw_store *store, fw_slice target, const fw_query *query,
                           fw_entry *found[FW_MAX_SHAPES]) {
  size_t count = 0;
  uint64_t hash = fw_hash(store->seed, 0, target);
  for (fw_node *node = fw_table_first(&store->shapes, hash); node; node = fw_table_next(node)) {
    fw_entry *entry = match_shape(store, FW_CONTAINER(node, fw_entry, by_shape.node), query);
    if (entry && count < FW_MAX_SHAPES) found[count++] = entry;
  }
  return count;
}

static fw_entry *follow_pass(fw_store *store, fw_entry *pass, uint64_t now) {
  fw_entry *answer = find(store, pass->parts[FW_KEY], pass->parts[FW_META]);
  if (!answer || now >= answer->expires_at) return NULL;
  mark_recent(store, pass);
  return answer;
}

fw_entry *fw_store_match(fw_store *store, const fw_query *query, uint64_t now) {
  if (store->answers.count == 0 || now >= store->lease_ends_at) return NULL;
  fw_entry *found[2 * FW_MAX_SHAPES], *newest = NULL;
  size_t count = match_target(store, query->target, query, found);
  // An answer that ignores a part of the query is stored under the path alone.
  fw_slice path = fw_without_query(query->target);
  if (path.length < query->target.length) count += match_target(store, path, query, found + count);
  // Dropping changes the table, so it waits until the walk is over.
  for (size_t i = 0; i < count; i++) {
    if (now >= found[i]->expires_at) {
      drop(store, found[i]);
    } else if (!newest || found[i]->serial > newest->serial) {
      newest = found[i];
    }
  }
  if (newest && newest->kind == FW_PASS) newest = follow_pass(store, newest, now);
  if (!newest) return NULL;
  store->direct_hits++;
  return use(store, newest);
}

void fw_store_delete(fw_store *store, fw_slice key) {
  uint64_t hash = fw_hash(store->seed, 0, key);
  for (fw_entry *entry; (entry = find_key(store, key, hash));) drop(store, entry);
}

void fw_store_delete_variant(fw_store *store, fw_slice key, fw_slice variant) {
  fw_entry *entry = find(store, key, variant);
  if (entry) drop(store, entry);
}

static void purge_ring(fw_store *store, fw_ring *head, uint64_t now) {
  for (fw_ring *ring = head->next, *next; ring != head; ring = next) {
    next = ring->next;
    fw_entry *entry = FW_CONTAINER(ring, fw_entry, recency);
    if (now >= entry->expires_at) drop(store, entry);
  }
}

void fw_store_purge(fw_store *store, uint64_t now) {
  purge_ring(store, &store->recency, now);
  purge_ring(store, &store->personal, now);
}

void fw_store_list(const fw_store *store, fw_entry **entries) {
  for (size_t i = 0; i < store->keys.capacity; i++) {
    for (fw_node *node = store->keys.buckets[i]; node; node = node->next) {
      *entries++ = fw_entry_retain(FW_CONTAINER(node, fw_entry, by_key.node));
    }
  }
}
