// Compares a request with the conditions of a direct answer, as entry.h encodes them.
#ifndef FW_CONDITIONS_H
#define FW_CONDITIONS_H

#include "entry.h"
#include "hash.h"
#include "subjects.h"

// Whether the request has the entry's target and meets every condition. One on a repeated header is never met.
bool fw_conditions_hold(const fw_entry *entry, const fw_query *query);

// These two agree for an entry and any request that meets its conditions.
uint64_t fw_conditions_hash(fw_seed seed, uint64_t target_hash, fw_slice values);
uint64_t fw_conditions_hash_query(fw_seed seed, uint64_t target_hash, fw_slice names, const fw_query *query);

#endif
