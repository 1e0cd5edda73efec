// The trades of sliced.py, with the same bits, on a matrix that stays in shared memory.
//
// A cell has a bit for each of 32 chains, or for half such a word. A *team* of threads, one row of
// the block, has a matrix to itself. In each round every thread makes one trade, and a barrier
// parts the rounds. Lines and members are given as offsets in bytes. sliced_shared.py explains
// the fields of the arguments.
#include "base/bitsets.cuh"
#include "base/random.cuh"

constexpr u32 CHAINS = 8 * sizeof(Cell);  // in a matrix
constexpr u32 MOST_THREADS = 512;
constexpr u32 SAME_TASK = 0xFFFFFFFFu;

struct Key {
  u64 seed, origin, sweep;
};

struct __align__(16) Trade {
  u32 one_line, other_line, own_walk, n_steps, task, sweep, first_group, n_groups;
};

struct Matrices {
  const uint4* observed;
  i64 n_quads, n_cells, n_columns, pitch;
};

struct Rounds {
  const Trade* trades;
  const uint4* walks;
  i64 n_rounds, most_groups;
};

struct SavedStates {
  Cell* cells;
  i64 n_matrices, are_read, are_written;
};

struct Packing {
  const u32 *edge_cells, *node_cells;
  i64 n_edges, n_nodes;
  uint4* blocks;
  i64 n_blocks, first_block;
};

extern __shared__ uint4 shared_memory[];  // the round's walks, and then the matrices

// Addresses in shared memory have 32 bits. As pointers they would be summed in 64.
template <typename Value = Cell>
__device__ Value& shared_at(u32 address) {
  return *static_cast<Value*>(__cvta_shared_to_generic(address));
}

// The cells of two lines at one member, and their values when they were loaded.
struct Step {
  u32 my_cell, their_cell, mine, theirs;

  __device__ Step(u32 one_line, u32 other_line, u32 member)
      : my_cell(one_line + member), their_cell(other_line + member),
        mine(shared_at(my_cell)), theirs(shared_at(their_cell)) {}
};

struct FourSteps {
  Step steps[4];

  __device__ FourSteps(u32 one, u32 other, uint4 members)
      : steps{{one, other, members.x}, {one, other, members.y},
              {one, other, members.z}, {one, other, members.w}} {}
};

// Calls `store(place, load(place))` for a team's share of so many places. Eight loads come before
// their stores, so that they overlap; beyond the end, the first of them is repeated.
template <typename Load, typename Store>
__device__ void copy_in_team(u32 n_places, Load load, Store store) {
  constexpr u32 AT_ONCE = 8;
#pragma unroll 1
  for (u32 first = threadIdx.x; first < n_places; first += AT_ONCE * blockDim.x) {
    decltype(load(0)) values[AT_ONCE];
#pragma unroll
    for (u32 k = 0; k < AT_ONCE; k++) {
      u32 place = first + k * blockDim.x;
      values[k] = load(place < n_places ? place : first);
    }
#pragma unroll
    for (u32 k = 0; k < AT_ONCE; k++)
      if (first + k * blockDim.x < n_places) store(first + k * blockDim.x, values[k]);
  }
}

// A trade that is under way. It rotates the values along the *active* members: three in four of
// those in which the two lines differ. The first of them gets a 0, and is owed the last carry, so
// a second walk with the same coins finds it again, REPAYING.
template <bool REPAYING>
struct Rotation {
  Stream stream;
  u32 skipped_chains;  // of the word whose coins the stream tosses
  u32 carry;           // the value that is on its way to the next active member
  u32 last_coin;

  __device__ u32 toss() { return stream.next_word() >> skipped_chains; }

  __device__ bool goes_on() const { return !REPAYING || carry; }

  __device__ void take(const Step& step) {
    u32 coin = toss(), active = (step.mine ^ step.theirs) & (coin | last_coin);
    u32 flip = (REPAYING ? carry : step.mine ^ carry) & active;
    shared_at(step.my_cell) = step.mine ^ flip;
    shared_at(step.their_cell) = step.theirs ^ flip;
    carry ^= flip;
    last_coin = coin;
  }

  __device__ void take(const FourSteps& four) {
#pragma unroll
    for (const Step& step : four.steps) take(step);
  }

  // A multiprocessor has too few warps here to hide a wait. So cells are loaded four steps before
  // they are needed, and their members four steps before that.
  __device__ void walk(u32 one, u32 other, u32 members, u32 n_steps) {
    constexpr u32 GROUP = sizeof(uint4);
    FourSteps even(one, other, shared_at<uint4>(members));
    uint4 odd_members = shared_at<uint4>(members + GROUP);
    last_coin = toss();
#pragma unroll 1
    for (u32 end = members + n_steps / 8 * 2 * GROUP; members != end && goes_on();) {
      members += 2 * GROUP;
      FourSteps odd(one, other, odd_members);
      uint4 even_members = shared_at<uint4>(members);
      take(even);
      even = FourSteps(one, other, even_members);
      odd_members = shared_at<uint4>(members + GROUP);
      take(odd);
    }
    if (!goes_on()) return;
    if (n_steps & 4) take(even);
#pragma unroll 1
    for (u32 step = n_steps & 4; step < n_steps % 8; step++)
      take(Step(one, other, shared_at<u32>(members + sizeof(u32) * step)));
  }
};

// One team's matrix.
struct Matrix {
  u32 start;   // its address
  u32 number;  // in the bundle

  // Returns the stream as the trade leaves it.
  __device__ Stream trade(const Trade& trade, u32 walks, Stream stream) const {
    u32 one = start + trade.one_line, other = start + trade.other_line;
    u32 skipped_chains = number * CHAINS % 32;
    Rotation<false> rotation{stream, skipped_chains, 0};
    rotation.walk(one, other, walks + trade.own_walk, trade.n_steps);
    Rotation<true> repayment{stream, skipped_chains, rotation.carry};
    repayment.walk(one, other, walks + trade.own_walk, trade.n_steps);
    return rotation.stream;
  }

  __device__ void start_as(const Matrices& matrices) const {
    auto load = [&](u32 quad) { return __ldg(matrices.observed + quad); };
    auto store = [&](u32 quad, uint4 cells) { shared_at<uint4>(start + 16 * quad) = cells; };
    copy_in_team(matrices.n_quads, load, store);
  }

  // The cell of this number, where the rows have no padding.
  __device__ Cell& cell(const Matrices& matrices, u32 place) const {
    u32 n_columns = matrices.n_columns, padding = matrices.pitch - n_columns;
    return shared_at(start + (place + place / n_columns * padding) * sizeof(Cell));
  }

  __device__ void resume(const Matrices& matrices, const SavedStates& saved) const {
    auto load = [&](u32 place) { return saved.cells[place * saved.n_matrices + number]; };
    auto store = [&](u32 place, Cell value) { cell(matrices, place) = value; };
    copy_in_team(matrices.n_cells, load, store);
  }

  __device__ void save(const Matrices& matrices, const SavedStates& saved) const {
    for (u32 place = threadIdx.x; place < u32(matrices.n_cells); place += blockDim.x)
      saved.cells[place * saved.n_matrices + number] = cell(matrices, place);
  }

  // A thread transposes a *tile* of 32 nodes in one edge, so that each chain has a word of its own.
  __device__ void write_bitsets(const Packing& packing) const {
    u32 n_edges = packing.n_edges, n_words = (u32(packing.n_nodes) + 31) / 32;
    for (u32 tile = threadIdx.x; tile < n_edges * n_words; tile += blockDim.x) {
      u32 word = tile / n_edges, edge = tile - word * n_edges, words[32];
      u32 line = start + __ldg(packing.edge_cells + edge);
      const u32* members = packing.node_cells + 32 * word;
#pragma unroll
      for (u32 node = 0; node < 32; node++) words[node] = shared_at(line + __ldg(members + node));
      transpose_tile(words);

      u32 real = first_bits(u32(packing.n_nodes) - 32 * word);
#pragma unroll
      for (u32 part = 0; part < CHAINS / BLOCK; part++) {
        i64 block = packing.first_block + number * (CHAINS / BLOCK) + part;
        if (block < 0 || block >= packing.n_blocks) continue;  // its chains only fill the word
        uint4* lanes = packing.blocks + ((block * n_edges + edge) * n_words + word) * (BLOCK / 4);
#pragma unroll
        for (u32 quad = 0; quad < BLOCK / 4; quad++) {
          const u32* four = words + BLOCK * part + 4 * quad;
          lanes[quad] = make_uint4(four[0] & real, four[1] & real, four[2] & real, four[3] & real);
        }
      }
    }
  }
};

// Kernel: a team takes one matrix through all these rounds, and then saves it or packs it.
extern "C" __global__ void __launch_bounds__(MOST_THREADS)
trade_shared(i64 first_block, Key key, Matrices matrices, Rounds rounds, SavedStates saved,
             Packing packing) {
  u32 walks = __cvta_generic_to_shared(shared_memory);
  Matrix matrix{walks + 16 * u32(rounds.most_groups + threadIdx.y * matrices.n_quads),
                u32(first_block + blockIdx.x) * blockDim.y + threadIdx.y};
  bool is_wanted = matrix.number < saved.n_matrices;  // a spare team only attends the barriers
  const Trade* seat = rounds.trades + threadIdx.x;
  Trade next = *seat;
  if (is_wanted && saved.are_read) matrix.resume(matrices, saved);
  if (is_wanted && !saved.are_read) matrix.start_as(matrices);

  Stream stream{};
  u32 me = blockDim.x * threadIdx.y + threadIdx.x, n_threads = blockDim.x * blockDim.y;
  u64 word = key.origin + matrix.number / (32 / CHAINS);
  for (u32 round = 0; round < u32(rounds.n_rounds); round++) {
    Trade trade = next;
    seat += blockDim.x;
    next = *seat;
    uint4 members = __ldg(rounds.walks + trade.first_group + (me < trade.n_groups ? me : 0));
    if (trade.task != SAME_TASK) stream = open_stream(key.seed, word, trade.sweep, trade.task);
    __syncthreads();  // the last round is over

    if (me < trade.n_groups) shared_memory[me] = members;
    for (u32 group = me + n_threads; group < trade.n_groups; group += n_threads)
      shared_memory[group] = __ldg(rounds.walks + trade.first_group + group);
    __syncthreads();

    if (is_wanted && trade.n_steps) stream = matrix.trade(trade, walks, stream);
  }
  __syncthreads();

  if (is_wanted && saved.are_written) matrix.save(matrices, saved);
  if (is_wanted && packing.n_blocks) matrix.write_bitsets(packing);
}
