// From a sheet's columns to the samples' rows. sheet.py explains the fields of the arguments.
#include "base/types.cuh"

constexpr u32 TILE_PLACES = 32, TILE_SAMPLES = 64;
constexpr u32 WARP = 32, WARPS = 8;  // the block's two axes

struct Sheet {
  const Cell* cells;
  i64 n_columns, skipped;
};

struct SampleRows {
  i32* members;
  i64 n_samples, n_places;
};

// Kernel: a block turns one tile in shared memory, so that warps read and write neighbours.
extern "C" __global__ void __launch_bounds__(WARP * WARPS)
transpose_tiled(i64 first_block, Sheet sheet, SampleRows rows) {
  __shared__ u32 tile[TILE_PLACES][TILE_SAMPLES + 1];  // an odd pitch puts a column in all banks
  u32 n_samples = rows.n_samples, n_places = rows.n_places, block = first_block + blockIdx.x;
  u32 across = (n_samples + TILE_SAMPLES - 1) / TILE_SAMPLES, down = block / across;
  u32 first_sample = (block - down * across) * TILE_SAMPLES, first_place = down * TILE_PLACES;

  // Beyond an end, the last cell is read again: without branches, all loads overlap.
#pragma unroll
  for (u32 turn = 0; turn < TILE_PLACES / WARPS; turn++) {
    u32 place = WARPS * turn + threadIdx.y;
    const Cell* cells = sheet.cells + sheet.skipped;
    cells += u64(min(first_place + place, n_places - 1)) * u32(sheet.n_columns);
#pragma unroll
    for (u32 part = 0; part < TILE_SAMPLES / WARP; part++) {
      u32 sample = WARP * part + threadIdx.x;
      tile[place][sample] = __ldg(cells + min(first_sample + sample, n_samples - 1));
    }
  }
  __syncthreads();

  if (first_place + threadIdx.x >= n_places) return;
  i32* member = rows.members + first_place + threadIdx.x;
  member += u64(first_sample + threadIdx.y) * n_places;
#pragma unroll
  for (u32 turn = 0; turn < TILE_SAMPLES / WARPS; turn++, member += u64(WARPS) * n_places) {
    u32 sample = WARPS * turn + threadIdx.y, value = tile[threadIdx.x][sample];
    if (first_sample + sample < n_samples) *member = value;
  }
}
