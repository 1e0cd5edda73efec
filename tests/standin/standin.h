/* What the stand-in's driver shares with its runtime API. */
#include <cuda.h>
#include <stdint.h>

enum { PINNED = -1 }; /* the device of pinned host memory */

typedef struct {
    int capability;
    size_t total, used;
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
int attribute(int which, int device);
int standin_find(uintptr_t address, Allocation *found);
CUresult allocate(void **pointer, size_t size, int device);
CUresult release(void *pointer);
