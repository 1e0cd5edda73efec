/* Runs a translated kernel one thread at a time, checking every memory access. */
#include <setjmp.h>
#include <stdint.h>
#include <stdlib.h>

typedef uint8_t u8;   typedef int8_t s8;
typedef uint16_t u16; typedef int16_t s16;
typedef uint32_t u32; typedef int32_t s32;
typedef uint64_t u64; typedef int64_t s64;
typedef unsigned __int128 u128; typedef __int128 s128;

enum { OUT_OF_BOUNDS = 1, MISALIGNED, DATA_RACE, DIVISION_BY_ZERO, TRAP };
enum { NOBODY = 0, ADDERS = 0xFFFFFFFEu, SEVERAL = 0xFFFFFFFFu };
enum { ADDING = 2 };

typedef struct { u32 reader, writer; } Visitors;
typedef struct { u64 start, end, item_shift; Visitors *visitors; } Region;
typedef struct { u64 instructions, loads, stores, bytes, sectors, thread; } Report;
/* The sectors that the previous thread of the warp touched at one instruction, visit by visit. */
typedef struct { u64 *sectors, room, known, visits; } Site;

static jmp_buf failure;
static Region *regions;
static u64 n_regions;
static Report report;
static u32 visitor;
static Site sites[512];
static u64 n_sites, counting_sectors;

static void fail(int cause) { longjmp(failure, cause); }

/* Threads never synchronise, so an element that one writes may be seen by no other. Atomic
   additions count as the writes of one further thread. */
static void visit(Visitors *seen, int writing) {
    u32 who = writing == ADDING ? ADDERS : visitor;
    if (seen->writer != NOBODY && seen->writer != who) fail(DATA_RACE);
    int read_by_another = seen->reader != NOBODY && seen->reader != who;
    if (writing && read_by_another) fail(DATA_RACE);
    if (writing) seen->writer = who;
    else seen->reader = read_by_another ? SEVERAL : who;
}

/* A warp's n-th visit to an instruction is taken to be one access, which costs a 32-byte sector
   for each thread whose sector differs from its neighbour's. */
static void count_sector(u64 number, u64 sector) {
    Site *site = sites + number;
    if (number >= n_sites) n_sites = number + 1;
    if (site->visits == site->room)
        site->sectors = realloc(site->sectors, sizeof(u64) * (site->room = 2 * site->room + 64));
    report.sectors += site->visits >= site->known || site->sectors[site->visits] != sector;
    site->sectors[site->visits++] = sector;
    if (site->visits > site->known) site->known = site->visits;
}

/* Profiling follows a few threads of each item, and checks nothing. A thread *misses* at its first
   touch of a sector. It *waits* once for all loads of one depth in a basic block, as those overlap.
   An access moves as many bytes for a thread as lie between it and its neighbour, or a sector. */
typedef struct { u64 issued, waits, missing_waits, bytes, missed_bytes, scattered_stores; } Profile;
static Profile cost;
static u64 profiling, waited, missed, tags[4096], stamp;

static inline void profile_access(Site *site, u64 address, int writing, int depth) {
    u64 *tag = tags + ((address >> 5) * 0x9E3779B97F4A7C15ull >> 52), now = address >> 5 ^ stamp;
    u64 misses = *tag != now, apart = 0;
    *tag = now;
    if (site->visits == site->room)
        site->sectors = realloc(site->sectors, sizeof(u64) * (site->room = 2 * site->room + 64));
    if (site->known) {
        apart = site->visits + 1 < site->known ? llabs(address - site->sectors[site->visits]) : 32;
        apart = apart > 32 ? 32 : apart;
    }
    site->sectors[site->visits++] = address;
    cost.bytes += apart ? apart : 1;
    cost.missed_bytes += apart * misses * (writing ? 1 : 2); /* what is read is mostly written back */
    cost.scattered_stores += writing && apart == 32;
    if (writing) return;
    cost.waits += !(waited >> depth & 1);
    cost.missing_waits += misses && !(missed >> depth & 1);
    waited |= 1ull << depth;
    missed |= misses << depth;
}

#define checked(address, size, writing, depth) checked_at(__COUNTER__, address, size, writing, depth)
static __attribute__((noinline)) void *checked_at(u64 site, u64 address, u64 size, int writing, int depth) {
    if (profiling) {
        if (site >= n_sites) n_sites = site + 1;
        profile_access(sites + site, address, writing, depth);
        return (void *)address;
    }
    if (counting_sectors) count_sector(site, address >> 5);
    if (address & (size - 1)) fail(MISALIGNED);
    for (Region *region = regions; region < regions + n_regions; region++) {
        if (address < region->start || address + size > region->end) continue;
        u64 first = (address - region->start) >> region->item_shift;
        u64 last = (address + size - 1 - region->start) >> region->item_shift;
        for (u64 item = first; region->visitors && item <= last; item++)
            visit(region->visitors + item, writing);
        if (writing) report.stores++; else report.loads++;
        report.bytes += size;
        return (void *)address;
    }
    fail(OUT_OF_BOUNDS);
    return 0;
}

static u64 divisor(u64 value) {
    if (!value) fail(DIVISION_BY_ZERO);
    return value;
}

static u64 reversed(u64 value, int width) {
    u64 result = 0;
    for (int bit = 0; bit < width; bit++) result |= (value >> bit & 1) << (width - 1 - bit);
    return result;
}

static u64 low_bits(u64 count) { return count >= 64 ? ~0ull : (1ull << count) - 1; }

static void kernel(const u64 *parameters, u32 tid_x, u32 ctaid_x, u32 ntid_x);

int run(const u64 *parameters, Region *memory, u64 n_memory,
        u64 first_block, u64 end_block, u64 block_size, u64 count_sectors, Report *result) {
    counting_sectors = count_sectors;
    regions = memory;
    n_regions = n_memory;
    report = (Report){0};
    visitor = NOBODY;
    int cause = setjmp(failure);
    for (u64 block = first_block; !cause && block < end_block; block++)
        for (u64 thread = 0; thread < block_size; thread++) {
            visitor++;
            for (Site *site = sites; site < sites + n_sites; site++) {
                site->visits = 0;
                if (thread % 32 == 0) site->known = 0;
            }
            report.thread = block * block_size + thread;
            kernel(parameters, thread, block, block_size);
        }
    *result = report;
    return cause;
}

/* A line of costs for each item and each of its first `followed` chains. */
void profile(const u64 *parameters, u64 chains, u64 items, u64 followed, u64 block_size, Profile *lines) {
    profiling = 1;
    for (u64 item = 0; item < items; item++)
        for (u64 chain = 0; chain < followed; chain++) {
            for (Site *site = sites; site < sites + n_sites; site++) {
                site->known = chain ? site->visits + 1 : 0;
                site->visits = 0;
            }
            cost = (Profile){0};
            stamp += 1ull << 44;
            u64 thread = item * chains + chain;
            kernel(parameters, thread % block_size, thread / block_size, block_size);
            *lines++ = cost;
        }
    profiling = 0;
}
