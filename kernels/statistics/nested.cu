// NODF from bitsets: `sum_nested_by_bits` in bit_sums.py, with its planes in registers.
// in_cuda_c.py explains the fields of the arguments.
#include "base/bitsets.cuh"

constexpr u32 MOST_DIGITS = 27;  // so that a word's 32 members sum to less than 2**32
constexpr u32 LINES_AT_ONCE = 8;

struct ClassedLines {
  const u32 *offsets, *lines;
  i64 n_lines;
};

// For each member of one word, how many lines hold it: a *plane* for each binary digit.
template <u32 DIGITS>
struct Holders {
  u32 planes[DIGITS];

  __device__ void add(u32 members) {
#pragma unroll
    for (u32& plane : planes) {
      u32 carry = plane & members;
      plane ^= members;
      members = carry;
    }
  }

  __device__ u32 sum_over(u32 members) const {
    u32 sum = 0;
#pragma unroll
    for (u32 digit = 0; digit < DIGITS; digit++) sum += __popc(planes[digit] & members) << digit;
    return sum;
  }
};

// Each class gets, summed over its lines' members, the lines of earlier classes that hold them.
template <u32 DIGITS>
__device__ void sum_nested(const u32* words, u32 n_words, const ClassedLines& classes, u64* sums) {
  Holders<DIGITS> so_far{}, in_earlier_classes{};
  u32 n_lines = classes.n_lines, kind = 0, end_of_class = __ldg(classes.offsets + 1);
  u64 sum = 0;
#pragma unroll 1
  for (u32 first = 0; first < n_lines; first += LINES_AT_ONCE) {
    u32 held[LINES_AT_ONCE];
#pragma unroll
    for (u32 k = 0; k < LINES_AT_ONCE; k++) {
      u32 line = __ldg(classes.lines + min(first + k, n_lines - 1));
      held[k] = __ldg(words + u64(line * n_words) * BLOCK);
    }
#pragma unroll
    for (u32 k = 0; k < LINES_AT_ONCE; k++) {
      sum += in_earlier_classes.sum_over(held[k]);
      so_far.add(held[k]);
      if (first + k + 1 < end_of_class) continue;
      if (sum) atomicAdd(sums + kind, sum);
      if (end_of_class == n_lines) return;
      in_earlier_classes = so_far;
      sum = 0;
      end_of_class = __ldg(classes.offsets + ++kind + 1);
    }
  }
}

// Kernel: a thread goes through one word of all lines, in one sample.
extern "C" __global__ void sum_nested_in_registers(i64 first_block, Bitsets bits,
                                                   ClassedLines classes, Results<u64> results) {
  u32 n_words = bits.n_words;
  u64 row = (first_block + blockIdx.x) * blockDim.y + threadIdx.y, block = row / n_words;
  i64 sample = bits.sample_in(block, threadIdx.x);
  if (sample < 0 || !classes.n_lines) return;
  const u32* words = bits.words_of(block, threadIdx.x) + BLOCK * (row - block * n_words);
  u64* sums = results.rows + sample * results.pitch;
  if (classes.n_lines < 1 << 8)
    sum_nested<8>(words, n_words, classes, sums);
  else if (classes.n_lines < 1 << 14)
    sum_nested<14>(words, n_words, classes, sums);
  else
    sum_nested<MOST_DIGITS>(words, n_words, classes, sums);
}
