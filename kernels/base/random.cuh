// The random streams of random.py, bit for bit.
#pragma once
#include "base/types.cuh"

struct Stream {
  u32 s0, s1, s2, s3;

  // 32 random bits from xoshiro128++.
  __device__ u32 next_word() {
    u32 word = rotated(s0 + s3, 7) + s0, shifted = s1 << 9;
    s2 ^= s0;
    s3 ^= s1;
    s1 ^= s2;
    s0 ^= s3;
    s2 ^= shifted;
    s3 = rotated(s3, 11);
    return word;
  }

  static __device__ u32 rotated(u32 word, u32 places) {
    return __funnelshift_l(word, word, places);
  }
};

// Philox4x32-10 seeds it. `number` is that of a chain or a word of chains, with its pass.
__device__ inline Stream open_stream(u64 seed, u64 number, u32 sweep, u32 item) {
  u32 c0 = u32(number), c1 = u32(number >> 32), c2 = sweep, c3 = item;
#pragma unroll
  for (u32 round = 0; round < 10; round++) {
    u64 left = u64(c0) * 0xD2511F53u, right = u64(c2) * 0xCD9E8D57u;
    c0 = u32(right >> 32) ^ c1 ^ (u32(seed) + round * 0x9E3779B9u);
    c2 = u32(left >> 32) ^ c3 ^ (u32(seed >> 32) + round * 0xBB67AE85u);
    c1 = u32(right);
    c3 = u32(left);
  }
  return {c0 | 1, c1, c2, c3};  // xoshiro never leaves the all-zero state
}
