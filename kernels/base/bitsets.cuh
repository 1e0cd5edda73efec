// Samples as bitsets. bitsets.py has their layout.
#pragma once
#include "base/types.cuh"

constexpr u32 BLOCK = 16;  // the samples that lie side by side

struct Bitsets {
  u32* blocks;
  i64 size, n_words, skipped, n_samples;

  // Word `k` of a lane is then at `BLOCK * k`.
  __device__ u32* words_of(u64 block, u32 lane) const {
    return blocks + block * size * BLOCK + lane;
  }

  // Negative for a lane that holds none.
  __device__ i64 sample_in(u64 block, u32 lane) const {
    i64 sample = BLOCK * block + lane - skipped;
    return sample < n_samples ? sample : -1;
  }
};

// A row for each sample.
template <typename Value>
struct Results {
  Value* rows;
  i64 pitch;
};

__device__ inline u32 first_bits(u32 count) { return count < 32 ? (1u << count) - 1 : ~0u; }

// Transposes 32 words of 32 bits, in registers.
__device__ inline void transpose_tile(u32 (&words)[32]) {
  // Swaps the off-diagonal quarters of ever smaller squares.
#pragma unroll
  for (u32 level = 0; level < 5; level++) {
    u32 side = 16 >> level, left_columns = 0xFFFFFFFFu / ((1u << side) + 1);
#pragma unroll
    for (u32 upper = 0; upper < 32; upper++) {
      if (upper & side) continue;
      u32 differing = ((words[upper] >> side) ^ words[upper + side]) & left_columns;
      words[upper] ^= differing << side;
      words[upper + side] ^= differing;
    }
  }
}
