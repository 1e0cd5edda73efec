/* Runs a kernel from cupy_ptx.py. Threads that synchronise are coroutines. */
#include <math.h>
#include <setjmp.h>
#include <stdint.h>
#include <string.h>
#include <ucontext.h>
typedef uint8_t u8;
typedef int8_t s8;
typedef uint16_t u16;
typedef int16_t s16;
typedef uint32_t u32;
typedef int32_t s32;
typedef uint64_t u64;
typedef int64_t s64;
typedef unsigned __int128 u128;
typedef __int128 s128;

typedef struct {
    u32 tid[3], ctaid[3], nctaid[3], ntid[3];
} Place;

typedef struct {
    u64 start, size;
    long device;
} Allocation;

enum { READY, WARP, BLOCK, DONE };

#define BITS(name, real, bits)                                                                     \
    static real to_##name(bits b) {                                                                \
        real r;                                                                                    \
        memcpy(&r, &b, sizeof r);                                                                  \
        return r;                                                                                  \
    }                                                                                              \
    static bits from_##name(real r) {                                                              \
        bits b;                                                                                    \
        memcpy(&b, &r, sizeof r);                                                                  \
        return b;                                                                                  \
    }
BITS(f32, float, u32)
BITS(f64, double, u64)

    int standin_find(u64 address, Allocation *found);
static void kernel(void **parameters, const Place *at);
static int cooperative(void), device, me, state[1024];
static jmp_buf failure;
static char shared[1 << 17] __attribute__((aligned(16))), stacks[1024][1 << 15];
static ucontext_t scheduler, threads[1024];
static Place places[1024];
static Allocation last[4];
static void **arguments;

#define fail(...) longjmp(failure, 1)

static u64 divisor(u64 value) {
    if (!value) fail();
    return value;
}

static u64 low_bits(u64 n) { return n >= 64 ? ~0ull : (1ull << n) - 1; }

static u64 checked(u64 address, u64 size) {
    static int next;
    if (address & size - 1) fail();
    for (int k = 0; k < 4; k++)
        if (address - last[k].start < last[k].size) return address;
    Allocation *found = last + (next++ & 3);
    if (!standin_find(address, found) || found->device != device) fail();
    return address;
}

static void wait_for(int whom) {
    state[me] = whom;
    swapcontext(threads + me, &scheduler);
}

static u32 shuffle(int mode, u32 value, u32 b, u32 c, u8 *ok) {
    static u32 lanes[1024];
    lanes[me] = value, wait_for(WARP);
    int lane = me % 32, mask = c >> 8 & 31, high = lane & mask | c & 31 & ~mask;
    int from = mode == 0   ? lane - (int)(b & 31)
               : mode == 1 ? lane + (b & 31)
               : mode == 2 ? lane ^ b & 31
                           : lane & mask | b & 31 & ~mask;
    *ok = mode == 0 ? from >= high : from <= high;
    value = lanes[me - lane + (*ok ? from : lane)];
    return wait_for(WARP), value;
}

static void start(void) {
    kernel(arguments, places + me);
    state[me] = DONE;
}

static int release(int first, int end, int whom) {
    int waiting = 0;
    for (int t = first; t < end; t++)
        if (state[t] == whom)
            waiting = 1;
        else if (state[t] != DONE)
            return 0;
    for (int t = first; t < end; t++)
        if (state[t] == whom) state[t] = READY;
    return waiting;
}

int run(void **parameters, const u32 *s, int on) {
    int n = s[3] * s[4] * s[5];
    arguments = parameters, device = on, memset(last, 0, sizeof last);
    if (setjmp(failure)) return 1;
    for (u64 b = 0; b < (u64)s[0] * s[1] * s[2]; b++) {
        for (me = 0; me < n; me++) {
            places[me] = (Place){{me % s[3], me / s[3] % s[4], me / s[3] / s[4]},
                                 {b % s[0], b / s[0] % s[1], b / s[0] / s[1]},
                                 {s[0], s[1], s[2]},
                                 {s[3], s[4], s[5]}};
            if (!cooperative()) {
                start();
                continue;
            }
            getcontext(threads + me), state[me] = READY;
            threads[me].uc_stack = (stack_t){.ss_sp = stacks[me], .ss_size = sizeof *stacks};
            threads[me].uc_link = &scheduler, makecontext(threads + me, start, 0);
        }
        for (int moving = cooperative(); moving;) {
            for (me = 0; me < n; me++)
                if (state[me] == READY) swapcontext(&scheduler, threads + me);
            moving = release(0, n, BLOCK);
            for (int t = 0; t < n; t += 32)
                moving |= release(t, t + 32 < n ? t + 32 : n, WARP);
        }
        for (int t = 0; t < n; t++)
            if (state[t] != DONE) return 1; /* deadlock */
    }
    return 0;
}
