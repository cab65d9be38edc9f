#include "hash.h"

static inline uint64_t rotate(uint64_t word, int bits) {
  return word << bits | word >> (64 - bits);
}

static inline void mix(uint64_t v[4]) {
  v[0] += v[1];
  v[2] += v[3];
  v[1] = rotate(v[1], 13) ^ v[0];
  v[3] = rotate(v[3], 16) ^ v[2];
  v[0] = rotate(v[0], 32) + v[3];
  v[2] += v[1];
  v[1] = rotate(v[1], 17) ^ v[2];
  v[3] = rotate(v[3], 21) ^ v[0];
  v[2] = rotate(v[2], 32);
}

static inline void absorb(uint64_t v[4], uint64_t word) {
  v[3] ^= word;
  mix(v);
  v[0] ^= word;
}

uint64_t fw_hash(fw_seed seed, uint64_t previous, fw_slice bytes) {
  uint64_t v[4] = {seed.k0 ^ 0x736f6d6570736575, seed.k1 ^ 0x646f72616e646f6d, seed.k0 ^ 0x6c7967656e657261,
                   seed.k1 ^ 0x7465646279746573};
  absorb(v, previous);
  size_t at = 0;
  for (; bytes.length - at >= 8; at += 8) {
    uint64_t word;
    memcpy(&word, bytes.data + at, 8);
    absorb(v, word);
  }
  uint64_t last = (uint64_t)(bytes.length + 8) << 56;
  for (int shift = 0; at < bytes.length; at++, shift += 8) last |= (uint64_t)(unsigned char)bytes.data[at] << shift;
  absorb(v, last);
  v[2] ^= 0xff;
  for (int round = 0; round < 3; round++) mix(v);
  return v[0] ^ v[1] ^ v[2] ^ v[3];
}
