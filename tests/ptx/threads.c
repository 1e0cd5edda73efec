/* Runs a launch one thread at a time. Threads that synchronise are coroutines. */

enum { READY, AT_WARP_EXCHANGE, AT_WARP_BARRIER, AT_BLOCK_BARRIER, DONE };
enum { UP, DOWN, BFLY, IDX };

typedef struct {
    Place place;
    int state;
    u32 awaited; /* which barrier of the block, or which lanes of the warp */
    u32 offered; /* to the other lanes */
    ucontext_t context;
} Thread;

static Thread threads[MOST_THREADS];
static char stacks[MOST_THREADS][1 << 16];
static ucontext_t scheduler;

static void wait_at(int state, u32 awaited) {
    threads[me].state = state, threads[me].awaited = awaited;
    swapcontext(&threads[me].context, &scheduler);
}

static void block_barrier(u32 which) { wait_at(AT_BLOCK_BARRIER, which); }

static void warp_barrier(u32 lanes) { wait_at(AT_WARP_BARRIER, lanes); }

static u32 shuffle(int mode, u32 value, u32 source, u32 limits, u32 lanes, u8 *in_range) {
    threads[me].offered = value, wait_at(AT_WARP_EXCHANGE, lanes);
    int own = lane(), segment = limits >> 8 & 31, last = own & segment | limits & 31 & ~segment;
    int from = mode == UP     ? own - (int)(source & 31)
               : mode == DOWN ? own + (source & 31)
               : mode == BFLY ? own ^ source & 31
                              : own & segment | source & 31 & ~segment;
    *in_range = mode == UP ? from >= last : from <= last;
    value = threads[me - own + (*in_range ? from : own)].offered;
    return wait_at(AT_WARP_EXCHANGE, lanes), value;
}

static u32 ballot(int vote, u32 lanes) {
    threads[me].offered = vote, wait_at(AT_WARP_EXCHANGE, lanes);
    u32 votes = 0, first = me - lane();
    for (u32 k = 0; k < 32 && first + k < n_threads; k++)
        if (threads[first + k].state != DONE) votes |= threads[first + k].offered << k & lanes;
    return wait_at(AT_WARP_EXCHANGE, lanes), votes;
}

/* Lets a warp's threads go on, where all that they wait for have come or ended. */
static int release_warp(u32 first) {
    int released = 0;
    Thread *warp = threads + first;
    u32 width = n_threads - first < 32 ? n_threads - first : 32;
    for (u32 leader = 0; leader < width; leader++) {
        u32 state = warp[leader].state, lanes = warp[leader].awaited, come = 0, live = 0;
        if (state != AT_WARP_EXCHANGE && state != AT_WARP_BARRIER) continue;
        for (u32 k = 0; k < width; k++) {
            come |= (u32)(warp[k].state == state && warp[k].awaited == lanes) << k;
            live |= (u32)(warp[k].state != DONE) << k;
        }
        if (come != (lanes & live)) continue;
        /* Only a barrier orders accesses, and only one of the whole warp is given credit. */
        if (state == AT_WARP_BARRIER && come == live) warp_met[first / 32] = ++barriers;
        for (u32 k = 0; k < width; k++)
            if (come >> k & 1) warp[k].state = READY, released = 1;
    }
    return released;
}

/* Once no warp can go on, all that are left must be at one barrier. */
static int release_block(void) {
    Thread *leader = 0;
    for (Thread *thread = threads; thread < threads + n_threads; thread++) {
        if (thread->state == DONE) continue;
        leader = leader ?: thread;
        if (thread->state != AT_BLOCK_BARRIER || thread->awaited != leader->awaited)
            fail(DIVERGENT_BARRIER);
        thread->state = READY;
    }
    block_met = ++barriers;
    if (launch.mode == PROFILING_BLOCKS) level_clocks();
    return leader != 0;
}

static void run_thread(void) {
    kernel(launch.parameters, &threads[me].place);
    threads[me].state = DONE;
}

static Triple place_in(Triple shape, u64 number) {
    return (Triple){number % shape.x, number / shape.x % shape.y, number / shape.x / shape.y};
}

static void run_block(u64 block) {
    block_began = block_met = ++barriers;
    if (launch.mode == PROFILING_BLOCKS) start_timing();
    Triple in_grid = place_in(launch.grid, block);
    for (me = 0; me < n_threads; me++) {
        Thread *thread = threads + me;
        thread->place.ctaid = in_grid, thread->state = READY;
        if (!cooperates) continue;
        getcontext(&thread->context);
        thread->context.uc_stack = (stack_t){.ss_sp = stacks[me], .ss_size = sizeof *stacks};
        thread->context.uc_link = &scheduler;
        makecontext(&thread->context, run_thread, 0);
    }
    for (int moving = 1; moving;) {
        for (me = 0; me < n_threads; me++) {
            if (launch.mode == COUNTING_SECTORS) rewind_sites();
            if (launch.mode == PROFILING_BLOCKS) resume_timing();
            if (threads[me].state != READY) continue;
            report.thread = block * n_threads + me;
            visitor = (block - launch.first_block) * n_threads + me + 1;
            if (cooperates) swapcontext(&scheduler, &threads[me].context);
            else run_thread();
        }
        moving = 0;
        for (u32 first = 0; cooperates && first < n_threads; first += 32)
            moving |= release_warp(first);
        moving = moving || release_block();
    }
}

int run(const Launch *given, Report *result) {
    launch = *given, report = (Report){0}, memset(recent, 0, sizeof recent);
    n_threads = launch.block.x * launch.block.y * launch.block.z;
    for (me = 0; me < n_threads; me++)
        threads[me].place = (Place){place_in(launch.block, me), {0}, launch.grid, launch.block};
    int cause = setjmp(failure);
    for (u64 block = launch.first_block; !cause && block < launch.end_block; block++)
        run_block(block);
    *result = report;
    return cause;
}
