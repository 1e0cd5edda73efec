/* Every access to memory passes through here. */

enum { NOBODY = 0, ADDERS = 0xFFFFFFFEu, SEVERAL = 0xFFFFFFFFu };
static u32 visitor; /* the thread's number in the launch, from 1 */

/* No kernel hands on a value through global memory, so an element that one thread writes may be
   seen by no other. Atomic additions count as the writes of one further thread. */
static void visit(Visitors *seen, int access) {
    u32 who = access == ADDING ? ADDERS : visitor;
    if (seen->writer != NOBODY && seen->writer != who) fail(DATA_RACE);
    int read_by_another = seen->reader != NOBODY && seen->reader != who;
    if (access && read_by_another) fail(DATA_RACE);
    if (access) seen->writer = who;
    else seen->reader = read_by_another ? SEVERAL : who;
}

static Allocation recent[4];

static void require_allocated(u64 address) {
    static int next;
    for (int k = 0; k < 4; k++)
        if (address - recent[k].start < recent[k].size) return;
    Allocation *found = recent + (next++ & 3);
    if (!launch.find_allocation(address, found) || found->device != launch.device)
        fail(OUT_OF_BOUNDS);
}

static void require_in_region(u64 address, u64 size, int access) {
    for (Region *region = launch.regions; region < launch.regions + launch.n_regions; region++) {
        if (address < region->start || address + size > region->end) continue;
        u64 first = (address - region->start) >> region->item_shift;
        u64 last = (address + size - 1 - region->start) >> region->item_shift;
        for (u64 item = first; region->visitors && item <= last; item++)
            visit(region->visitors + item, access);
        if (access) report.stores++; else report.loads++;
        report.bytes += size;
        return;
    }
    fail(OUT_OF_BOUNDS);
}

static __attribute__((noinline)) void *global_at(u64 site, u64 address, u64 size, int access,
                                                 int depth) {
    if (launch.mode == PROFILING_THREADS) profile_access(site, address, access, depth);
    if (launch.mode == PROFILING_BLOCKS) time_global(site, address, access);
    if (launch.mode >= PROFILING_THREADS) return (void *)address;
    if (launch.mode == COUNTING_SECTORS) count_sector(site, address >> 5);
    if (address & (size - 1)) fail(MISALIGNED);
    if (launch.find_allocation) require_allocated(address);
    else require_in_region(address, size, access);
    return (void *)address;
}

/* Time in shared memory. The count of all barriers passed so far only ever grows. */
static u64 barriers, block_began, block_met, warp_met[MOST_THREADS / 32];

/* The last accesses of one kind to a byte: when, and by which thread and warp, or by SEVERAL. */
typedef struct { u64 time; u32 thread, warp; } Trace;
static struct { Trace reading, writing; } traces[MOST_SHARED_BYTES];

/* Whether a barrier lies between those and this thread's access, or they were its own. */
static int comes_after(Trace trace, u32 who) {
    if (trace.time < block_met || trace.thread == who) return 1;
    return trace.warp == me / 32 && trace.time < warp_met[me / 32];
}

static void leave_trace(Trace *trace, u32 who) {
    u32 warp = trace->time < block_met || trace->warp == me / 32 ? me / 32 : SEVERAL;
    *trace = (Trace){barriers, comes_after(*trace, who) ? who : SEVERAL, warp};
}

static void visit_shared(u32 byte, int access) {
    u32 who = access == ADDING ? ADDERS : me;
    if (access != WRITING && traces[byte].writing.time < block_began) fail(SHARED_UNWRITTEN);
    if (!comes_after(traces[byte].writing, who)) fail(SHARED_RACE);
    if (access && !comes_after(traces[byte].reading, me)) fail(SHARED_RACE);
    leave_trace(access ? &traces[byte].writing : &traces[byte].reading, who);
}

static __attribute__((noinline)) void *shared_at(u64 site, u32 address, u64 size, int access,
                                                 int depth) {
    if (address + size > static_bytes + launch.dynamic_bytes) fail(SHARED_OUT_OF_BOUNDS);
    if (address & (size - 1)) fail(MISALIGNED);
    if (launch.mode == PROFILING_BLOCKS) time_shared(site, address, size, access);
    else if (!launch.find_allocation)
        for (u32 byte = address; byte < address + size; byte++) visit_shared(byte, access);
    return shared + address;
}

static __attribute__((noinline)) void *generic_at(u64 site, u64 address, u64 size, int access,
                                                  int depth) {
    if (address - (u64)shared < MOST_SHARED_BYTES)
        return shared_at(site, address - (u64)shared, size, access, depth);
    if (launch.find_allocation) return (void *)address; /* it may be a local's or a parameter's */
    return global_at(site, address, size, access, depth);
}
