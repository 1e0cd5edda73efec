// The integers of all kernels in CUDA C. The compiler is told CELL_BYTES: see cuda_c.py.
#pragma once

using u16 = unsigned short;
using u32 = unsigned int;
using u64 = unsigned long long;
using i32 = int;
using i64 = long long;

#if CELL_BYTES == 2
using Cell = u16;
#elif CELL_BYTES == 4
using Cell = u32;
#elif CELL_BYTES == 8
using Cell = u64;
#endif
