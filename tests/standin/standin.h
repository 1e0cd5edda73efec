/* What the stand-in's driver shares with its runtime API. */
#include <cuda.h>
#include <stdint.h>

enum { PINNED = -1 }; /* the device of pinned host memory */

typedef struct {
    int capability;
    size_t total, used;
    int fault, is_fault_known; /* a kernel's error; and whether a wait has come upon it */
    int openings;              /* how often a thread has been given its context */
} Device;

typedef struct {
    uintptr_t start;
    size_t size;
    long device;
} Allocation;

extern Device devices[];
extern int n_devices;
/* Told of each operation on a stream. For a copy, it returns whether it took the copy over. */
extern int (*standin_stream)(const char *operation, void *stream, const void *subject,
                             const void *source, size_t size);

int current(void);
/* The current device's error, or 0. Only a call that `waits` for it finds a fresh one. */
int failure(int waits);
int attribute(int which, int device);
int standin_find(uintptr_t address, Allocation *found);
CUresult allocate(void **pointer, size_t size, int device);
CUresult release(void *pointer);
