/* What single threads cost, in kernels whose threads never meet. */

/* What the previous thread of the warp touched at one instruction, visit by visit. */
typedef struct { u64 *touched, room, known, visits; } Site;
static Site sites[MOST_SITES];
static u64 n_sites;

static Site *site_with_room(u64 number) {
    Site *site = sites + number;
    if (number >= n_sites) n_sites = number + 1;
    if (site->visits == site->room)
        site->touched = realloc(site->touched, sizeof(u64) * (site->room = 2 * site->room + 64));
    return site;
}

static void rewind_sites(void) {
    for (Site *site = sites; site < sites + n_sites; site++) {
        site->visits = 0;
        if (!lane()) site->known = 0;
    }
}

/* A warp's n-th visit to an instruction is taken to be one access, which costs a 32-byte sector
   for each thread whose sector differs from its neighbour's. */
static void count_sector(u64 number, u64 sector) {
    Site *site = site_with_room(number);
    report.sectors += site->visits >= site->known || site->touched[site->visits] != sector;
    site->touched[site->visits++] = sector;
    if (site->visits > site->known) site->known = site->visits;
}

/* Profiling follows a few threads of each item, and checks nothing. A thread *misses* at its first
   touch of a sector. It *waits* once for all loads of one depth in a basic block, as those overlap.
   An access moves as many bytes for a thread as lie between it and its neighbour, or a sector. */
typedef struct { u64 issued, waits, missing_waits, bytes, missed_bytes, scattered_stores; } Profile;
static Profile cost;
static u64 waited, missed, tags[4096], stamp;

static inline void profile_access(u64 number, u64 address, int writing, int depth) {
    Site *site = site_with_room(number);
    u64 *tag = tags + ((address >> 5) * 0x9E3779B97F4A7C15ull >> 52), now = address >> 5 ^ stamp;
    u64 misses = *tag != now, apart = 0;
    *tag = now;
    if (site->known) {
        apart = site->visits + 1 < site->known ? llabs(address - site->touched[site->visits]) : 32;
        apart = apart > 32 ? 32 : apart;
    }
    site->touched[site->visits++] = address;
    cost.bytes += apart ? apart : 1;
    cost.missed_bytes += apart * misses * (writing ? 1 : 2); /* what is read is mostly written back */
    cost.scattered_stores += writing && apart == 32;
    if (writing) return;
    cost.waits += !(waited >> depth & 1);
    cost.missing_waits += misses && !(missed >> depth & 1);
    waited |= 1ull << depth;
    missed |= misses << depth;
}

/* A line of costs for each item and each of its first `followed` chains. */
void profile(const Launch *given, u64 chains, u64 items, u64 followed, Profile *lines) {
    launch = *given;
    Place at = {.nctaid = launch.grid, .ntid = launch.block};
    for (u64 item = 0; item < items; item++)
        for (u64 chain = 0; chain < followed; chain++) {
            for (Site *site = sites; site < sites + n_sites; site++) {
                site->known = chain ? site->visits + 1 : 0;
                site->visits = 0;
            }
            cost = (Profile){0};
            stamp += 1ull << 44;
            u64 thread = item * chains + chain;
            at.tid.x = thread % at.ntid.x, at.ctaid.x = thread / at.ntid.x;
            kernel(launch.parameters, &at);
            *lines++ = cost;
        }
}
