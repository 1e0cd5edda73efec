/* What the runtime's files and a translated kernel share. They are compiled as one. */
#include <math.h>
#include <setjmp.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <ucontext.h>

typedef uint8_t u8;   typedef int8_t s8;
typedef uint16_t u16; typedef int16_t s16;
typedef uint32_t u32; typedef int32_t s32;
typedef uint64_t u64; typedef int64_t s64;
typedef unsigned __int128 u128; typedef __int128 s128;

enum { OUT_OF_BOUNDS = 1, MISALIGNED, DATA_RACE, DIVISION_BY_ZERO, TRAP,
       SHARED_OUT_OF_BOUNDS, SHARED_RACE, SHARED_UNWRITTEN, DIVERGENT_BARRIER };
enum { READING, WRITING, ADDING };
enum { CHECKING, COUNTING_SECTORS, PROFILING_THREADS, PROFILING_BLOCKS };
enum { MOST_THREADS = 1024, MOST_SHARED_BYTES = 1 << 18, MOST_SITES = 4096 };

typedef struct { u32 x, y, z; } Triple;
typedef struct { Triple tid, ctaid, nctaid, ntid; } Place;
typedef struct { u32 reader, writer; } Visitors;
typedef struct { u64 start, end, item_shift; Visitors *visitors; } Region;
typedef struct { u64 start, size; long device; } Allocation;
typedef struct { u64 instructions, loads, stores, bytes, sectors, thread; } Report;

typedef struct {
    void **parameters;
    Triple grid, block;
    u64 first_block, end_block, dynamic_bytes, mode;
    Region *regions; /* all the global memory that it may touch */
    u64 n_regions;
    /* A library's kernel has none, and is only held to the allocations of its device. */
    int (*find_allocation)(u64 address, Allocation *found);
    long device;
} Launch;

static void kernel(void **parameters, const Place *at);
extern const int cooperates, static_bytes;
#define PARAMETER(number) ((u64)parameters[number])

static Launch launch;
static Report report;
static jmp_buf failure;
static u32 me, n_threads; /* in the block */
static u8 shared[MOST_SHARED_BYTES] __attribute__((aligned(16)));

static void fail(int cause) { longjmp(failure, cause); }

static u32 lane(void) { return me % 32; }

static u64 later(u64 one, u64 other) { return one > other ? one : other; }

static u64 divisor(u64 value) {
    if (!value) fail(DIVISION_BY_ZERO);
    return value;
}

static u64 reversed(u64 value, int width) {
    u64 result = 0;
    for (int bit = 0; bit < width; bit++) result |= (value >> bit & 1) << (width - 1 - bit);
    return result;
}

static u32 permuted(u64 bytes, u32 selectors) {
    u32 result = 0;
    for (int k = 0; k < 4; k++, selectors >>= 4) {
        s8 byte = bytes >> 8 * (selectors & 7);
        result |= (u32)(u8)(selectors & 8 ? byte >> 7 : byte) << 8 * k;
    }
    return result;
}

static u64 low_bits(u64 count) { return count >= 64 ? ~0ull : (1ull << count) - 1; }

#define BITS_OF(name, real, bits) \
    static real to_##name(bits given) { return (union { bits b; real r; }){.b = given}.r; } \
    static bits from_##name(real given) { return (union { bits b; real r; }){.r = given}.b; }
BITS_OF(f32, float, u32)
BITS_OF(f64, double, u64)
