/* What whole blocks cost, in kernels whose threads meet at barriers.

   Each thread has a clock. It issues instructions in order, and stalls where it uses a value that
   is still being loaded. A load is *hoisted* to the start of its basic block or to the last store,
   as an assembler would do. A warp is as slow as its slowest thread, plus a cycle for each further
   *wavefront* that an access needs: one for each word that shares a bank of shared memory with
   another, or for each four sectors. A barrier waits for the slowest warp. */

typedef struct { u64 slot, hit, miss, barrier; } Latencies; /* in cycles */
typedef struct { u64 cycles, issued, wavefronts, missed_bytes, scattered_stores; } BlockCost;
typedef struct { u64 clock, issued; } Timeline;
/* One access of one warp, as its threads have made it so far. */
typedef struct { u32 word_in[32]; u8 words_in[32], sectors, wavefronts; u64 last; } WarpAccess;
typedef struct { WarpAccess *accesses; u64 room, known, visits; } WarpSite;

Latencies latencies;
BlockCost block_cost;
static Timeline timelines[MOST_THREADS];
static WarpSite warp_sites[MOST_SITES];
static u64 n_warp_sites, replays[MOST_THREADS / 32];
static struct { u64 tag, arrival; } fetched[1 << 18]; /* the sectors in L1, by their hashes */
static u64 ready, arrival, hoisted_to; /* of the instruction in hand */

static void stop_hoisting(void) { hoisted_to = timelines[me].clock; }

static void issue(u64 slots, u64 operands_ready) {
    timelines[me].clock = later(timelines[me].clock, operands_ready) + slots * latencies.slot;
    timelines[me].issued += slots;
}

static void resume_timing(void) {
    stop_hoisting();
    for (WarpSite *site = warp_sites; site < warp_sites + n_warp_sites; site++) {
        site->visits = 0;
        if (!lane()) site->known = 0;
    }
}

static WarpAccess *next_access(u64 number) {
    WarpSite *site = warp_sites + number;
    n_warp_sites = later(n_warp_sites, number + 1);
    if (site->visits == site->room)
        site->accesses = realloc(site->accesses, sizeof(WarpAccess) * (site->room += 256));
    if (site->visits == site->known) site->accesses[site->known++] = (WarpAccess){0};
    return site->accesses + site->visits++;
}

static void need_wavefronts(WarpAccess *access, u64 count) {
    for (; access->wavefronts < count; access->wavefronts++) {
        block_cost.wavefronts++;
        replays[me / 32] += access->wavefronts > 0;
    }
}

static void time_shared(u64 site, u32 address, u64 size, int writing) {
    WarpAccess *access = next_access(site);
    for (u32 word = address / 4; word <= (address + size - 1) / 4; word++) {
        u32 bank = word % 32;
        access->words_in[bank] += access->word_in[bank] != word + 1; /* or it is broadcast */
        access->word_in[bank] = word + 1;
        need_wavefronts(access, access->words_in[bank]);
    }
    arrival = later(hoisted_to, ready) + latencies.hit;
    if (writing) stop_hoisting();
}

static void time_global(u64 site, u64 address, int writing) {
    WarpAccess *access = next_access(site);
    access->sectors += address >> 5 != access->last >> 5;
    block_cost.scattered_stores += writing && access->last && llabs(address - access->last) >= 32;
    access->last = address;
    need_wavefronts(access, (access->sectors + 3) / 4);
    u64 place = (address >> 5) * 0x9E3779B97F4A7C15ull >> 46, tag = address >> 5 ^ stamp;
    arrival = later(hoisted_to, ready) + latencies.hit;
    if (fetched[place].tag != tag) {
        fetched[place].tag = tag, fetched[place].arrival = arrival + latencies.miss;
        block_cost.missed_bytes += 32;
    }
    /* Threads are run in turn, so the one that was run first may have come to it later. */
    if (fetched[place].arrival > arrival + latencies.miss)
        fetched[place].arrival = arrival + latencies.miss;
    arrival = later(arrival, fetched[place].arrival);
    if (writing) stop_hoisting();
}

/* At a barrier, and at the block's end. */
static void level_clocks(void) {
    u64 latest = 0;
    for (u32 first = 0; first < n_threads; first += 32) {
        u64 issued = 0;
        for (u32 thread = first; thread < first + 32 && thread < n_threads; thread++) {
            latest = later(latest, timelines[thread].clock + replays[first / 32]);
            issued = later(issued, timelines[thread].issued);
        }
        block_cost.issued += issued, replays[first / 32] = 0;
    }
    block_cost.cycles = latest + latencies.barrier;
    for (u32 thread = 0; thread < n_threads; thread++)
        timelines[thread] = (Timeline){block_cost.cycles, 0};
}

static void start_timing(void) {
    block_cost = (BlockCost){0}, stamp += 1ull << 44;
    memset(timelines, 0, sizeof timelines);
}
