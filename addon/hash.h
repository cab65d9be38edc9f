// SipHash-1-3. Clients choose targets and header values, and without the seed they cannot make them collide.
#ifndef FW_HASH_H
#define FW_HASH_H

#include "bytes.h"

typedef struct {
  uint64_t k0;
  uint64_t k1;
} fw_seed;

// `previous` is 0, or the hash of the parts before this one.
uint64_t fw_hash(fw_seed seed, uint64_t previous, fw_slice bytes);

#endif
