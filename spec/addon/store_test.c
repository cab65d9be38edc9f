#include "store.h"

#include "check.h"

#define NEVER UINT64_MAX

static const fw_seed SEED = {1, 2};

// A direct answer for the target `key`, whose condition is that the header `name` equals `variant`.
static fw_entry *make(const char *key, const char *name, const char *variant, uint64_t expires_at) {
  char names[32], values[32];
  snprintf(names, sizeof names, "%s\n", name);
  snprintf(values, sizeof values, "=%s\n", variant);
  fw_slice parts[FW_PART_COUNT] = {[FW_KEY] = text(key),     [FW_VARIANT] = text(variant), [FW_TARGET] = text(key),
                                   [FW_NAMES] = text(names), [FW_VALUES] = text(values),   [FW_BODY] = text(variant)};
  fw_entry *entry = fw_entry_create(parts, 0, expires_at);
  CHECK(entry);
  return entry;
}

static fw_store *store_for(size_t entries) {
  fw_entry *sample = make("/0", "user", "0", NEVER);
  fw_store *store = fw_store_create(entries * sample->cost, SEED);
  CHECK(store);
  fw_entry_release(sample);
  return store;
}

static bool is_for(fw_entry *entry, const char *key, const char *variant) {
  if (entry) CHECK(fw_equal(entry->parts[FW_KEY], text(key)) && fw_equal(entry->parts[FW_BODY], text(variant)));
  bool found = entry != NULL;
  fw_entry_release(entry);
  return found;
}

static bool has(fw_store *store, const char *key, const char *variant, uint64_t now) {
  return is_for(fw_store_get(store, text(key), text(variant), now), key, variant);
}

static bool matches(fw_store *store, const char *key, const char *name, const char *variant, uint64_t now) {
  fw_field field = {text(name), text(variant)};
  return is_for(fw_store_match(store, &(fw_query){text(key), &field, 1}, now), key, variant);
}

static void keeps_a_held_entry_past_its_store(void) {
  fw_store *store = store_for(1);
  CHECK(fw_store_set(store, make("/a", "user", "1", NEVER)));
  fw_entry *held = fw_store_get(store, text("/a"), text("1"), 0);
  CHECK(fw_store_set(store, make("/b", "user", "2", NEVER)) && !has(store, "/a", "1", 0));
  CHECK(!fw_store_set(store, make("/too-long", "user", "2", NEVER)) && has(store, "/b", "2", 0));
  fw_store_destroy(store);
  CHECK(is_for(held, "/a", "1"));
}

static void never_matches_a_repeated_header(void) {
  fw_store *store = store_for(2);
  fw_field fields[] = {{text("User"), text("1")}, {text("user"), text("1")}};
  for (int variants = 1; variants <= 2; variants++) {
    fw_store_set(store, make("/a", "user", variants == 1 ? "1" : "2", NEVER));
    CHECK(is_for(fw_store_match(store, &(fw_query){text("/a"), fields, 1}, 0), "/a", "1"));
    CHECK(!fw_store_match(store, &(fw_query){text("/a"), fields, 2}, 0));
    CHECK(!fw_store_match(store, &(fw_query){text("/a"), fields, 0}, 0));
  }
  CHECK(store->direct_hits == 2);
  fw_store_destroy(store);
}

static void bounds_the_shapes_of_a_target(void) {
  fw_store *store = store_for(20);
  for (int shape = 0; shape <= FW_MAX_SHAPES; shape++) {
    char name[] = {(char)('a' + shape), 0};
    CHECK(fw_store_set(store, make("/a", name, name, NEVER)) && has(store, "/a", name, 0));
    CHECK(matches(store, "/a", name, name, 0) == (shape < FW_MAX_SHAPES));
  }
  fw_store_destroy(store);
}

static size_t longest_chain(const fw_table *table) {
  size_t longest = 0;
  for (size_t i = 0; i < table->capacity; i++) {
    size_t length = 0;
    for (fw_node *node = table->buckets[i]; node; node = node->next) length++;
    if (length > longest) longest = length;
  }
  return longest;
}

static void keeps_chains_short_for_many_variants(void) {
  fw_store *store = store_for(100000);
  for (int user = 0; user < 50000; user++) {
    char variant[16];
    snprintf(variant, sizeof variant, "%d", user);
    fw_store_set(store, make("/a", "user", variant, NEVER));
  }
  CHECK(matches(store, "/a", "user", "0", 0) && matches(store, "/a", "user", "49999", 0));
  CHECK(store->keys.count == 1 && store->shapes.count == 1);
  CHECK(longest_chain(&store->answers) < 16 && longest_chain(&store->variants) < 16);
  size_t grown = store->answers.capacity;
  fw_store_delete(store, text("/a"));
  CHECK(store->bytes == 0 && store->answers.count == 0 && store->answers.capacity < grown / 100);
  fw_store_destroy(store);
}

static void hashes_depend_on_the_seed_and_every_byte(void) {
  char bytes[24] = {0};
  for (size_t length = 1; length <= sizeof bytes; length++) {
    fw_slice slice = {bytes, length};
    uint64_t hash = fw_hash(SEED, 0, slice);
    CHECK(hash != fw_hash((fw_seed){0, 2}, 0, slice) && hash != fw_hash((fw_seed){1, 0}, 0, slice));
    CHECK(hash != fw_hash(SEED, 1, slice) && hash != fw_hash(SEED, 0, (fw_slice){bytes, length - 1}));
    for (size_t i = 0; i < length; bytes[i++] = 0) {
      bytes[i] = 1;
      CHECK(hash != fw_hash(SEED, 0, slice));
    }
  }
}

enum { KEYS = 8, VARIANTS = 6, CAPACITY = 20 };

// The plainest LRU. `used_at` is 0 for an absent entry.
typedef struct {
  uint64_t used_at;
  uint64_t expires_at;
} model_entry;

static size_t model_count(model_entry *model, model_entry **oldest) {
  size_t count = 0;
  for (model_entry *entry = model; entry < model + KEYS * VARIANTS; entry++) {
    if (entry->used_at && (count++ == 0 || entry->used_at < (*oldest)->used_at)) *oldest = entry;
  }
  return count;
}

static void check_keys(fw_store *store, const model_entry *model) {
  fw_entry *listed[KEYS];
  unsigned expected = 0, actual = 0;
  CHECK(store->keys.count <= KEYS);
  fw_store_list(store, listed);
  for (size_t i = 0; i < store->keys.count; i++) {
    actual += 1u << (listed[i]->parts[FW_KEY].data[1] - '0');
    fw_entry_release(listed[i]);
  }
  for (int i = 0; i < KEYS * VARIANTS; i++) expected |= model[i].used_at ? 1u << (i / VARIANTS) : 0;
  CHECK(actual == expected);
}

static void agrees_with_a_model(void) {
  fw_store *store = store_for(CAPACITY);
  model_entry model[KEYS * VARIANTS] = {{0}}, *oldest = NULL;
  srand(1);
  for (uint64_t now = 1; now <= 200000; now++) {
    int k = rand() % KEYS, v = rand() % VARIANTS, action = rand() % 40;
    char key[] = {'/', (char)('0' + k), 0}, variant[] = {(char)('0' + v), 0};
    const char *name = v % 2 ? "user" : "team";
    model_entry *entry = &model[k * VARIANTS + v];
    if (action == 0) {
      fw_store_delete(store, text(key));
      memset(&model[k * VARIANTS], 0, VARIANTS * sizeof *model);
    } else if (action < 20) {
      *entry = (model_entry){now, now + (uint64_t)(rand() % 100)};
      CHECK(fw_store_set(store, make(key, name, variant, entry->expires_at)));
      if (model_count(model, &oldest) > CAPACITY) oldest->used_at = 0;
    } else {
      entry->used_at = entry->used_at && now < entry->expires_at ? now : 0;
      bool found = action % 2 ? has(store, key, variant, now) : matches(store, key, name, variant, now);
      CHECK(found == (entry->used_at != 0));
    }
    CHECK(store->variants.count == model_count(model, &oldest) && store->bytes <= store->max_bytes);
    check_keys(store, model);
  }
  fw_store_destroy(store);
}

static bool derive(fw_store *store, const char *key, const char *variant, const char *base_variant) {
  return fw_store_set_derived(store, make(key, "code", variant, NEVER), text(base_variant));
}

static void serves_a_derived_entry_only_while_its_base_is_there(void) {
  fw_store *store = store_for(4);
  CHECK(!derive(store, "/a", "2", "1"));
  CHECK(fw_store_set(store, make("/a", "user", "1", 50)) && derive(store, "/a", "2", "1"));
  CHECK(!derive(store, "/a", "1", "1") && !derive(store, "/a", "3", "2"));
  CHECK(matches(store, "/a", "code", "2", 49) && fw_store_has(store, text("/a"), text("2"), 49));
  CHECK(!fw_store_has(store, text("/a"), text("2"), 50));
  CHECK(fw_store_set(store, make("/a", "user", "1", 50)));
  CHECK(!fw_store_has(store, text("/a"), text("2"), 0) && !matches(store, "/a", "code", "2", 0));

  // One request finds both, and both have expired.
  CHECK(derive(store, "/a", "2", "1"));
  fw_field fields[] = {{text("user"), text("1")}, {text("code"), text("2")}};
  CHECK(!fw_store_match(store, &(fw_query){text("/a"), fields, 2}, 50) && store->bytes == 0);
  fw_store_destroy(store);
}

static void keeps_the_base_of_a_derived_entry_in_use(void) {
  fw_store *store = store_for(3);
  CHECK(fw_store_set(store, make("/a", "user", "1", NEVER)) && derive(store, "/a", "2", "1"));
  CHECK(fw_store_set(store, make("/b", "user", "1", NEVER)) && matches(store, "/a", "code", "2", 0));
  CHECK(fw_store_set(store, make("/c", "user", "1", NEVER)) && !has(store, "/b", "1", 0));
  CHECK(derive(store, "/a", "3", "1") && derive(store, "/a", "4", "1") && has(store, "/a", "1", 0));
  fw_store_destroy(store);

  store = store_for(1);
  CHECK(fw_store_set(store, make("/a", "user", "1", NEVER)) && !derive(store, "/a", "2", "1"));
  CHECK(has(store, "/a", "1", 0));
  fw_store_destroy(store);
}

static void survives_any_order_of_deriving_and_dropping(void) {
  static const char *const keys[] = {"/a", "/b"}, *const variants[] = {"0", "1", "2", "3"};
  fw_store *store = store_for(5);
  srand(13);
  for (uint64_t now = 0; now < 50000; now++) {
    const char *key = keys[rand() % 2], *variant = variants[rand() % 4], *other = variants[rand() % 4];
    int action = rand() % 16;
    if (action < 4) fw_store_set(store, make(key, "user", variant, now + (uint64_t)(rand() % 40)));
    if (action >= 4 && action < 10) derive(store, key, variant, other);
    if (action >= 10 && action < 14) matches(store, key, "code", variant, now);
    if (action == 14) fw_store_purge(store, now);
    if (action == 15) fw_store_delete(store, text(key));
    CHECK(store->bytes <= store->max_bytes);

    fw_entry *entry = fw_store_get(store, text(key), text(variant), now);
    if (entry && fw_equal(entry->parts[FW_NAMES], text("code\n"))) {
      CHECK(entry->base && fw_store_has(store, text(key), entry->base->parts[FW_VARIANT], now));
    }
    fw_entry_release(entry);
  }
  fw_store_destroy(store);
}

static void gives_nothing_once_its_lease_has_ended(void) {
  fw_store *store = store_for(1);
  CHECK(fw_store_set(store, make("/a", "user", "1", NEVER)));
  store->lease_ends_at = 10;
  CHECK(has(store, "/a", "1", 9) && matches(store, "/a", "user", "1", 9));
  CHECK(!has(store, "/a", "1", 10) && !matches(store, "/a", "user", "1", 10));
  store->lease_ends_at = 20;
  CHECK(has(store, "/a", "1", 10) && matches(store, "/a", "user", "1", 10));
  fw_store_destroy(store);
}

static bool add_pass(fw_store *store, const char *user) {
  fw_entry *pass = make("/a", "user", user, 50);
  pass->kind = FW_PASS;
  pass->parts[FW_META] = text("form");
  return fw_store_set(store, pass);
}

static bool passes(fw_store *store, const char *user, uint64_t now) {
  fw_field field = {text("user"), text(user)};
  return is_for(fw_store_match(store, &(fw_query){text("/a"), &field, 1}, now), "/a", "form");
}

static void follows_a_pass_and_displaces_no_common_entry(void) {
  fw_store *store = store_for(4);
  CHECK(fw_store_set(store, make("/a", "other", "form", NEVER)) && fw_store_set(store, make("/b", "user", "1", NEVER)));
  for (char user[] = "a"; *user <= 'z'; user[0]++) CHECK(add_pass(store, user) && passes(store, user, 49));
  CHECK(!passes(store, "a", 0) && has(store, "/b", "1", 0) && !passes(store, "z", 50));
  CHECK(add_pass(store, "z") && fw_store_set(store, make("/c", "user", "1", 10)) && store->personal_bytes == 0);
  CHECK(!add_pass(store, "z"));
  fw_store_delete(store, text("/c"));
  CHECK(add_pass(store, "z") && passes(store, "z", 0));
  fw_store_delete_variant(store, text("/a"), text("form"));
  CHECK(!passes(store, "z", 0));
  fw_store_destroy(store);
}

int main(void) {
  RUN(keeps_a_held_entry_past_its_store);
  RUN(never_matches_a_repeated_header);
  RUN(bounds_the_shapes_of_a_target);
  RUN(keeps_chains_short_for_many_variants);
  RUN(hashes_depend_on_the_seed_and_every_byte);
  RUN(agrees_with_a_model);
  RUN(serves_a_derived_entry_only_while_its_base_is_there);
  RUN(keeps_the_base_of_a_derived_entry_in_use);
  RUN(survives_any_order_of_deriving_and_dropping);
  RUN(follows_a_pass_and_displaces_no_common_entry);
  RUN(gives_nothing_once_its_lease_has_ended);
  return 0;
}
