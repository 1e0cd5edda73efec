// From the bitsets of one axis to those of the other: see `transpose_bitsets` in bitsets.py.
#include "base/bitsets.cuh"

// Kernel: a thread transposes one word of 32 of the chosen lines, in one sample.
extern "C" __global__ void transpose_in_registers(i64 first_block, Bitsets source, const u32* lines,
                                                  i64 n_lines, Bitsets target) {
  u32 source_words = source.n_words, target_words = target.n_words;
  u64 row = (first_block + blockIdx.x) * blockDim.y + threadIdx.y;
  u64 block = row / (source_words * target_words);
  if (BLOCK * block >= source.skipped + source.n_samples) return;
  u32 tile = row - block * (source_words * target_words);
  u32 target_word = tile / source_words, source_word = tile - target_word * source_words;

  const u32* given = source.words_of(block, threadIdx.x) + BLOCK * source_word;
  u32 words[32] = {}, n_left = u32(n_lines) - 32 * target_word;
  if (n_left) {
#pragma unroll
    for (u32 k = 0; k < 32; k++) {  // beyond the last line, that one is read again
      u32 line = __ldg(lines + 32 * target_word + min(k, n_left - 1));
      words[k] = __ldg(given + u64(line * source_words) * BLOCK);
    }
  }
  transpose_tile(words);

  u32* made = target.words_of(block, threadIdx.x) + BLOCK * target_word;
  u32 real = first_bits(n_left), pitch = BLOCK * target_words;
#pragma unroll
  for (u32 k = 0; k < 32; k++) made[u64(32 * source_word + k) * pitch] = words[k] & real;
  if (source_word == 0) made[u64(32 * source_words) * pitch] = 0;  // the empty line
}
