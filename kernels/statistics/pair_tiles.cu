// How many members two lines share, for all pairs of many lines. A block takes a *tile* of 16 own
// lines by 16 others in 16 samples, and a thread 4 by 4 of those pairs in one sample. So each word
// that comes from global memory serves 16 pairs. in_cuda_c.py explains the arguments' fields.
#include "base/bitsets.cuh"

constexpr u32 TILE = 16, EACH = 4, ACROSS = TILE / EACH;
constexpr u32 THREADS = BLOCK * ACROSS * ACROSS;
constexpr u32 WORDS_AT_ONCE = 8;

struct Triangle {
  const u32* lines;
  i64 n_lines, first_own, end_own, n_tiles;
};

__device__ u32 thread_number() { return BLOCK * threadIdx.y + threadIdx.x; }

// What this block is to count.
struct Tile {
  u32 block_of_samples, first_own, first_other, end_own, n_lines;

  // Each row of tiles is one shorter than the last. Laying the last row behind the first, and so
  // on, makes a rectangle of them.
  __device__ Tile(i64 first_block, const Triangle& pairs)
      : end_own(pairs.end_own), n_lines(pairs.n_lines) {
    u64 number = first_block + blockIdx.x;
    block_of_samples = number / pairs.n_tiles;
    u32 tile = number - block_of_samples * pairs.n_tiles, first = pairs.first_own;
    u32 n_rows = (end_own - first + TILE - 1) / TILE, longest = (n_lines - first + TILE - 2) / TILE;
    u32 width = 2 * longest - n_rows + 1, row = tile / width, column = tile - row * width;
    if (column >= longest - row) {
      column -= longest - row;
      row = n_rows - 1 - row;
    }
    first_own = first + TILE * row;
    first_other = first_own + 1 + TILE * column;
  }

  __device__ bool is_wanted(u32 own, u32 other) const {
    return own < end_own && own < other && other < n_lines;
  }
};

// A thread's lines, as places in the tile. Those of a warp's two halves are neighbours.
__device__ u32 own_place(u32 k) { return threadIdx.y / ACROSS + ACROSS * k; }
__device__ u32 other_place(u32 k) { return threadIdx.y % ACROSS + ACROSS * k; }

// The counts of this thread's pairs. Beyond the last line, that one is read again.
__device__ void count_shared(const Tile& tile, const Bitsets& bits, const Triangle& pairs,
                             u32 (&counts)[EACH][EACH]) {
  // The own lines and then the others. The spare line moves the next word to the other 16 banks.
  __shared__ __align__(16) u32 staged[WORDS_AT_ONCE][2 * TILE + 1][BLOCK];
  constexpr u32 QUADS = BLOCK / 4, LINES_AT_ONCE = THREADS / (QUADS * WORDS_AT_ONCE);
  constexpr u32 TURNS = 2 * TILE / LINES_AT_ONCE;
  u32 n_words = bits.n_words, quad = thread_number() % QUADS;
  u32 my_word = thread_number() / QUADS % WORDS_AT_ONCE;
  u32 my_line = thread_number() / (QUADS * WORDS_AT_ONCE);
  const uint4* sources[TURNS];
#pragma unroll
  for (u32 turn = 0; turn < TURNS; turn++) {
    u32 place = my_line + LINES_AT_ONCE * turn;
    u32 line = place < TILE ? tile.first_own + place : tile.first_other + place - TILE;
    u64 start = u64(__ldg(pairs.lines + min(line, tile.n_lines - 1))) * n_words;
    const u32* words = bits.words_of(tile.block_of_samples, 4 * quad) + BLOCK * start;
    sources[turn] = reinterpret_cast<const uint4*>(words);
  }

#pragma unroll 1
  for (u32 first = 0; first < n_words; first += WORDS_AT_ONCE) {
    uint4 loaded[TURNS];
#pragma unroll
    for (u32 turn = 0; turn < TURNS; turn++)
      loaded[turn] = __ldg(sources[turn] + QUADS * min(first + my_word, n_words - 1));
    __syncthreads();  // the earlier words have been read
#pragma unroll
    for (u32 turn = 0; turn < TURNS; turn++) {
      u32* lanes = staged[my_word][my_line + LINES_AT_ONCE * turn];
      reinterpret_cast<uint4*>(lanes)[quad] = loaded[turn];
    }
    __syncthreads();

#pragma unroll 1
    for (u32 word = 0; word < min(WORDS_AT_ONCE, n_words - first); word++) {
      u32 own[EACH], others[EACH];
#pragma unroll
      for (u32 k = 0; k < EACH; k++) {
        own[k] = staged[word][own_place(k)][threadIdx.x];
        others[k] = staged[word][TILE + other_place(k)][threadIdx.x];
      }
#pragma unroll
      for (u32 pair = 0; pair < EACH * EACH; pair++)
        counts[pair / EACH][pair % EACH] += __popc(own[pair / EACH] & others[pair % EACH]);
    }
  }
}

// Calls `take(own place, other place, count)` for each of this thread's pairs.
template <typename Take>
__device__ void for_each_pair(const Tile& tile, const Bitsets& bits, const Triangle& pairs,
                              Take take) {
  u32 counts[EACH][EACH] = {};
  count_shared(tile, bits, pairs, counts);
#pragma unroll
  for (u32 pair = 0; pair < EACH * EACH; pair++)
    take(own_place(pair / EACH), other_place(pair % EACH), counts[pair / EACH][pair % EACH]);
}

// Kernel: a block writes its tile's counts. It turns them first, so that a warp writes neighbours.
extern "C" __global__ void __launch_bounds__(THREADS)
count_by_tiles(i64 first_block, Bitsets bits, Triangle pairs, Results<i32> results) {
  __shared__ u32 turned[BLOCK][TILE * TILE + 2];
  Tile tile(first_block, pairs);
  for_each_pair(tile, bits, pairs, [&](u32 own, u32 other, u32 count) {
    turned[threadIdx.x][TILE * own + other] = count;
  });
  __syncthreads();

  u32 own = tile.first_own + threadIdx.y, other = tile.first_other + threadIdx.x;
  if (!tile.is_wanted(own, other)) return;
  i64 earlier_runs = own - pairs.first_own, longest_run = pairs.n_lines - 1 - pairs.first_own;
  i64 column = earlier_runs * (2 * longest_run - earlier_runs + 1) / 2 + other - own - 1;
#pragma unroll
  for (u32 lane = 0; lane < BLOCK; lane++)
    if (i64 sample = bits.sample_in(tile.block_of_samples, lane); sample >= 0)
      results.rows[sample * results.pitch + column] = turned[lane][thread_number()];
}

// Kernel: a block adds its tile's pairs to each sample's profile. It first tallies the small
// counts by itself, since many pairs have them.
extern "C" __global__ void __launch_bounds__(THREADS)
profile_by_tiles(i64 first_block, Bitsets bits, Triangle pairs, Results<u64> results) {
  constexpr u32 SMALL = 64, TALLIES_EACH = SMALL * BLOCK / THREADS;
  __shared__ u32 tallies[SMALL][BLOCK];
#pragma unroll
  for (u32 k = 0; k < TALLIES_EACH; k++) tallies[TALLIES_EACH * threadIdx.y + k][threadIdx.x] = 0;

  Tile tile(first_block, pairs);
  i64 sample = bits.sample_in(tile.block_of_samples, threadIdx.x);
  u64* profile = results.rows + sample * results.pitch;
  for_each_pair(tile, bits, pairs, [&](u32 own, u32 other, u32 count) {
    if (sample < 0 || !count || !tile.is_wanted(tile.first_own + own, tile.first_other + other))
      return;
    if (count < SMALL)
      atomicAdd(&tallies[count][threadIdx.x], 1);
    else
      atomicAdd(profile + count, 1);
  });
  __syncthreads();

#pragma unroll
  for (u32 count = threadIdx.y; count < SMALL; count += THREADS / BLOCK)
    if (u32 tally = tallies[count][threadIdx.x]) atomicAdd(profile + count, tally);
}

// Kernel: a block adds its tile's checkerboard units to each sample: for each pair, the members
// that only one line holds, times those that only the other holds.
extern "C" __global__ void __launch_bounds__(THREADS)
checkerboards_by_tiles(i64 first_block, Bitsets bits, Triangle pairs, Results<u64> results,
                       const u32* sizes) {
  __shared__ u32 own_sizes[TILE], other_sizes[TILE];
  __shared__ u64 sums[THREADS / BLOCK][BLOCK];
  Tile tile(first_block, pairs);
  if (threadIdx.y == 0) {
    own_sizes[threadIdx.x] = sizes[min(tile.first_own + threadIdx.x, tile.n_lines - 1)];
    other_sizes[threadIdx.x] = sizes[min(tile.first_other + threadIdx.x, tile.n_lines - 1)];
  }
  u64 units = 0;
  for_each_pair(tile, bits, pairs, [&](u32 own, u32 other, u32 count) {
    u32 only_own = own_sizes[own] - count, only_other = other_sizes[other] - count;
    bool is_wanted = tile.is_wanted(tile.first_own + own, tile.first_other + other);
    units += u64(is_wanted ? only_own : 0) * only_other;
  });
  sums[threadIdx.y][threadIdx.x] = units;
  __syncthreads();

  i64 sample = bits.sample_in(tile.block_of_samples, threadIdx.x);
  if (threadIdx.y > 0 || sample < 0) return;
#pragma unroll
  for (u32 row = 1; row < THREADS / BLOCK; row++) units += sums[row][threadIdx.x];
  atomicAdd(results.rows + sample * results.pitch, units);
}
