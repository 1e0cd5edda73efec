/* A stand-in for libcuda.so.1, written from the public cuda.h. Device memory is host memory, and
   loading, launching and streams are handed to Python hooks.
   STANDIN_DEVICES="80:1024,89:512" gives each device's compute capability and MiB. */
#define _GNU_SOURCE
#include "standin.h"
#include <dlfcn.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

Device devices[8];
int n_devices;
static __thread CUcontext stack[64];
static __thread int depth;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static Allocation allocations[1 << 14];
static int n_allocations;

/* The hooks. `load` returns a number for an image, `lookup` one for a kernel, both 0 on failure. */
long (*standin_load)(const void *image);
long (*standin_lookup)(long image, const char *name);
int (*standin_static_bytes)(long kernel);
int (*standin_fits)(long kernel, int device);
int (*standin_launch)(long kernel, int device, CUstream stream, const unsigned *shape,
                      void **parameters);
int (*standin_stream)(const char *operation, void *stream, const void *subject, const void *source,
                      size_t size);

void unsupported(const char *name) { fprintf(stderr, "stand-in: %s is not provided\n", name); }

__attribute__((constructor)) static void configure(void) {
    char *text = getenv("STANDIN_DEVICES") ?: "80:1024";
    for (; *text; text += *text == ',', n_devices++) {
        devices[n_devices].capability = strtol(text, &text, 10);
        devices[n_devices].total = strtol(text + 1, &text, 10) << 20;
    }
}

int standin_find(uintptr_t address, Allocation *found) {
    int hit = 0;
    pthread_mutex_lock(&lock);
    for (int k = 0; k < n_allocations && !hit; k++)
        if ((hit = address - allocations[k].start < allocations[k].size)) *found = allocations[k];
    pthread_mutex_unlock(&lock);
    return hit;
}

CUresult allocate(void **pointer, size_t size, int device) {
    pthread_mutex_lock(&lock);
    int fits = device == PINNED || devices[device].used + size <= devices[device].total;
    if (fits) {
        *pointer = memset(aligned_alloc(512, size + 511 & ~511ul), 0x5A, size); /* not zero */
        allocations[n_allocations++] = (Allocation){(uintptr_t)*pointer, size, device};
        if (device != PINNED) devices[device].used += size;
    }
    pthread_mutex_unlock(&lock);
    return fits ? CUDA_SUCCESS : CUDA_ERROR_OUT_OF_MEMORY;
}

CUresult release(void *pointer) {
    CUresult result = pointer ? CUDA_ERROR_INVALID_VALUE : CUDA_SUCCESS;
    pthread_mutex_lock(&lock);
    for (int k = 0; k < n_allocations; k++)
        if (allocations[k].start == (uintptr_t)pointer) {
            if (allocations[k].device != PINNED)
                devices[allocations[k].device].used -= allocations[k].size;
            allocations[k] = allocations[--n_allocations];
            free(pointer), result = CUDA_SUCCESS;
        }
    pthread_mutex_unlock(&lock);
    return result;
}

int current(void) { return depth ? (Device *)stack[depth - 1] - devices : -1; }

int failure(int waits) {
    if (current() < 0) return 0;
    Device *device = devices + current();
    device->is_fault_known |= waits && device->fault;
    return device->is_fault_known ? device->fault : 0;
}

void standin_mend(int device) { devices[device].fault = devices[device].is_fault_known = 0; }

int standin_openings(int device) { return devices[device].openings; }

#define NEEDS_CONTEXT                                                                              \
    if (current() < 0) return CUDA_ERROR_INVALID_CONTEXT;                                          \
    if (failure(0)) return failure(0)

/* Of a block that asks for more than 48 kB, from the CUDA programming guide. */
static int most_shared_bytes(int capability) {
    int kilobytes = capability < 70   ? 48
                    : capability < 75 ? 96
                    : capability < 80 ? 64
                    : capability == 80                       ? 163
                    : capability == 90 || capability == 100 ? 227
                                                             : 99;
    return kilobytes << 10;
}

int attribute(int which, int device) {
    switch (which) {
    case CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR:
        return devices[device].capability / 10;
    case CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR:
        return devices[device].capability % 10;
    case CU_DEVICE_ATTRIBUTE_MAX_THREADS_PER_BLOCK:
    case CU_DEVICE_ATTRIBUTE_MAX_BLOCK_DIM_X:
    case CU_DEVICE_ATTRIBUTE_MAX_BLOCK_DIM_Y:
        return 1024;
    case CU_DEVICE_ATTRIBUTE_MAX_BLOCK_DIM_Z:
        return 64;
    case CU_DEVICE_ATTRIBUTE_MAX_GRID_DIM_X:
        return 0x7FFFFFFF;
    case CU_DEVICE_ATTRIBUTE_MAX_GRID_DIM_Y:
    case CU_DEVICE_ATTRIBUTE_MAX_GRID_DIM_Z:
        return 65535;
    case CU_DEVICE_ATTRIBUTE_MAX_SHARED_MEMORY_PER_BLOCK:
        return 49152;
    case CU_DEVICE_ATTRIBUTE_MAX_SHARED_MEMORY_PER_BLOCK_OPTIN:
        return most_shared_bytes(devices[device].capability);
    case CU_DEVICE_ATTRIBUTE_MAX_REGISTERS_PER_BLOCK:
        return 65536;
    case CU_DEVICE_ATTRIBUTE_WARP_SIZE:
        return 32;
    case CU_DEVICE_ATTRIBUTE_MULTIPROCESSOR_COUNT:
        return 108;
    case CU_DEVICE_ATTRIBUTE_UNIFIED_ADDRESSING:
        return 1;
    default:
        return 0;
    }
}

CUresult cuInit(unsigned flags) {
    if (!n_devices) return CUDA_ERROR_NO_DEVICE;
    return CUDA_SUCCESS;
}

CUresult cuDriverGetVersion(int *version) {
    *version = CUDA_VERSION;
    return CUDA_SUCCESS;
}

/* The tables behind this call are private to NVIDIA. They are not provided. */
CUresult cuGetExportTable(const void **table, const CUuuid *id) {
    *table = 0;
    return CUDA_ERROR_NOT_SUPPORTED;
}

CUresult cuGetErrorName(CUresult error, const char **name) {
    switch (error) {
#define NAMED(code)                                                                                \
    case code:                                                                                     \
        *name = #code;                                                                             \
        break;
        NAMED(CUDA_ERROR_INVALID_VALUE)
        NAMED(CUDA_ERROR_OUT_OF_MEMORY) NAMED(CUDA_ERROR_INVALID_CONTEXT)
            NAMED(CUDA_ERROR_NO_BINARY_FOR_GPU) NAMED(CUDA_ERROR_NOT_FOUND)
                NAMED(CUDA_ERROR_ILLEGAL_ADDRESS) NAMED(CUDA_ERROR_NOT_SUPPORTED)
                    NAMED(CUDA_ERROR_INVALID_IMAGE) NAMED(CUDA_ERROR_INVALID_DEVICE)
                        NAMED(CUDA_ERROR_INVALID_HANDLE) NAMED(CUDA_ERROR_LAUNCH_TIMEOUT) default : *name = "CUDA_ERROR_UNKNOWN";
    }
    return CUDA_SUCCESS;
}

CUresult cuGetErrorString(CUresult error, const char **text) {
    cuGetErrorName(error, text);
    return CUDA_SUCCESS;
}

CUresult cuDeviceGetCount(int *n) {
    *n = n_devices;
    return CUDA_SUCCESS;
}

CUresult cuDeviceGet(CUdevice *device, int k) {
    if (k >= n_devices) return CUDA_ERROR_INVALID_DEVICE;
    *device = k;
    return CUDA_SUCCESS;
}

CUresult cuDeviceGetName(char *name, int size, CUdevice device) {
    snprintf(name, size, "Stand-in %d", device);
    return CUDA_SUCCESS;
}

CUresult cuDeviceGetUuid(CUuuid *id, CUdevice device) {
    memset(id, device + 1, sizeof *id);
    return CUDA_SUCCESS;
}

CUresult cuDeviceTotalMem(size_t *bytes, CUdevice device) {
    *bytes = devices[device].total;
    return CUDA_SUCCESS;
}

CUresult cuDeviceGetAttribute(int *value, CUdevice_attribute which, CUdevice device) {
    *value = attribute(which, device);
    return CUDA_SUCCESS;
}

CUresult cuDevicePrimaryCtxRetain(CUcontext *context, CUdevice device) {
    *context = (CUcontext)(devices + device), devices[device].openings++;
    return CUDA_SUCCESS;
}

CUresult cuDevicePrimaryCtxRelease(CUdevice device) { return CUDA_SUCCESS; }

CUresult cuCtxGetCurrent(CUcontext *context) {
    *context = depth ? stack[depth - 1] : 0;
    return CUDA_SUCCESS;
}

CUresult cuCtxSetCurrent(CUcontext context) {
    if (context) ((Device *)context)->openings++;
    depth -= depth > 0;
    if (context) stack[depth++] = context;
    return CUDA_SUCCESS;
}

CUresult cuCtxPushCurrent(CUcontext context) {
    stack[depth++] = context;
    return CUDA_SUCCESS;
}

CUresult cuCtxPopCurrent(CUcontext *context) {
    NEEDS_CONTEXT;
    depth--;
    if (context) *context = stack[depth];
    return CUDA_SUCCESS;
}

CUresult cuCtxGetDevice(CUdevice *device) {
    NEEDS_CONTEXT;
    *device = current();
    return CUDA_SUCCESS;
}

CUresult cuCtxGetDevice_v2(CUdevice *device, CUcontext c) {
    if (!c) return cuCtxGetDevice(device);
    *device = (Device *)c - devices;
    return CUDA_SUCCESS;
}

CUresult cuCtxGetStreamPriorityRange(int *least, int *greatest) {
    *least = *greatest = 0;
    return CUDA_SUCCESS;
}

CUresult cuCtxSynchronize(void) {
    NEEDS_CONTEXT;
    return failure(1);
}

CUresult cuCtxSynchronize_v2(CUcontext context) { return CUDA_SUCCESS; }

CUresult cuMemGetInfo(size_t *unused, size_t *total) {
    NEEDS_CONTEXT;
    *total = devices[current()].total;
    *unused = *total - devices[current()].used;
    return CUDA_SUCCESS;
}

CUresult cuMemAlloc(CUdeviceptr *pointer, size_t size) {
    NEEDS_CONTEXT;
    return allocate((void **)pointer, size, current());
}

CUresult cuMemFree(CUdeviceptr pointer) { return release((void *)pointer); }

CUresult cuMemcpyDtoH(void *to, CUdeviceptr from, size_t size) {
    memcpy(to, (void *)from, size);
    return CUDA_SUCCESS;
}

CUresult cuMemcpyHtoD(CUdeviceptr to, const void *from, size_t size) {
    memcpy((void *)to, from, size);
    return CUDA_SUCCESS;
}

CUresult cuPointerGetAttribute(void *value, CUpointer_attribute which, CUdeviceptr pointer) {
    Allocation found;
    if (!standin_find(pointer, &found) || found.device == PINNED) return CUDA_ERROR_INVALID_VALUE;
    if (which == CU_POINTER_ATTRIBUTE_CONTEXT)
        *(void **)value = devices + found.device;
    else if (which == CU_POINTER_ATTRIBUTE_DEVICE_ORDINAL)
        *(int *)value = found.device;
    else if (which == CU_POINTER_ATTRIBUTE_DEVICE_POINTER)
        *(CUdeviceptr *)value = pointer;
    else
        return CUDA_ERROR_NOT_SUPPORTED;
    return CUDA_SUCCESS;
}

/* CuPy links its PTX with the driver; the "cubin" that it gets back is that PTX. */
CUresult cuLinkCreate(unsigned n, CUjit_option *options, void **values, CUlinkState *state) {
    *state = calloc(1, sizeof(char *));
    return CUDA_SUCCESS;
}

CUresult cuLinkAddData(CUlinkState state, CUjitInputType type, void *data, size_t size,
                       const char *name, unsigned n, CUjit_option *options, void **values) {
    *(char **)state = strndup(data, size);
    return CUDA_SUCCESS;
}

CUresult cuLinkComplete(CUlinkState state, void **image, size_t *size) {
    *image = *(char **)state;
    *size = strlen(*image) + 1;
    return CUDA_SUCCESS;
}

CUresult cuLinkDestroy(CUlinkState state) {
    free(*(char **)state);
    free(state);
    return CUDA_SUCCESS;
}

#define FOUND(out, value, error)                                                                   \
    if (!(*(long *)(out) = (value))) return error

CUresult cuModuleLoadData(CUmodule *module, const void *image) {
    NEEDS_CONTEXT;
    FOUND(module, standin_load(image), CUDA_ERROR_INVALID_IMAGE);
    return CUDA_SUCCESS;
}

CUresult cuModuleUnload(CUmodule module) { return CUDA_SUCCESS; }

CUresult cuModuleGetFunction(CUfunction *f, CUmodule module, const char *name) {
    FOUND(f, standin_lookup((long)module, name), CUDA_ERROR_NOT_FOUND);
    return CUDA_SUCCESS;
}

CUresult cuModuleGetGlobal(CUdeviceptr *pointer, size_t *size, CUmodule module, const char *name) {
    return CUDA_ERROR_NOT_FOUND;
}

CUresult cuLibraryLoadData(CUlibrary *library, const void *image, CUjit_option *a, void **b,
                           unsigned c, CUlibraryOption *d, void **e, unsigned f) {
    FOUND(library, standin_load(image), CUDA_ERROR_INVALID_IMAGE);
    return CUDA_SUCCESS;
}

CUresult cuLibraryUnload(CUlibrary library) { return CUDA_SUCCESS; }

CUresult cuLibraryGetKernel(CUkernel *k, CUlibrary library, const char *name) {
    FOUND(k, standin_lookup((long)library, name), CUDA_ERROR_NOT_FOUND);
    return CUDA_SUCCESS;
}

CUresult cuLibraryGetModule(CUmodule *module, CUlibrary library) {
    *module = (CUmodule)library;
    return CUDA_SUCCESS;
}

CUresult cuKernelGetFunction(CUfunction *function, CUkernel kernel) {
    NEEDS_CONTEXT;
    if (!standin_fits((long)kernel, current())) return CUDA_ERROR_NO_BINARY_FOR_GPU;
    *function = (CUfunction)kernel;
    return CUDA_SUCCESS;
}

CUresult cuFuncGetAttribute(int *value, CUfunction_attribute which, CUfunction function) {
    *value = which == CU_FUNC_ATTRIBUTE_MAX_THREADS_PER_BLOCK           ? 1024
             : which == CU_FUNC_ATTRIBUTE_MAX_DYNAMIC_SHARED_SIZE_BYTES ? 49152
             : which == CU_FUNC_ATTRIBUTE_SHARED_SIZE_BYTES && function
                 ? standin_static_bytes((long)function)
                 : 0;
    return CUDA_SUCCESS;
}

CUresult cuKernelGetAttribute(int *value, CUfunction_attribute which, CUkernel kernel,
                              CUdevice device) {
    cuFuncGetAttribute(value, which, 0);
    return CUDA_SUCCESS;
}

static int allowed_shared_bytes[1 << 16]; /* by kernel, where it has asked */

CUresult cuFuncSetAttribute(CUfunction function, CUfunction_attribute which, int value) {
    NEEDS_CONTEXT;
    if (which != CU_FUNC_ATTRIBUTE_MAX_DYNAMIC_SHARED_SIZE_BYTES) return CUDA_SUCCESS;
    int most = most_shared_bytes(devices[current()].capability);
    if (value + standin_static_bytes((long)function) > most) return CUDA_ERROR_INVALID_VALUE;
    allowed_shared_bytes[(long)function] = value;
    return CUDA_SUCCESS;
}

CUresult cuLaunchKernel(CUfunction f, unsigned gx, unsigned gy, unsigned gz, unsigned bx,
                        unsigned by, unsigned bz, unsigned shared, CUstream stream,
                        void **parameters, void **extra) {
    NEEDS_CONTEXT;
    if (!gx || !gy || !gz || gx >> 31 || gy >> 16 || gz >> 16 || bx * by * bz - 1 >= 1024)
        return CUDA_ERROR_INVALID_VALUE;
    if (!standin_fits((long)f, current())) return CUDA_ERROR_NO_BINARY_FOR_GPU;
    if (shared > (allowed_shared_bytes[(long)f] ?: 49152)) return CUDA_ERROR_INVALID_VALUE;
    Device *device = devices + current();
    unsigned shape[] = {gx, gy, gz, bx, by, bz, shared};
    int fault = device->fault ?: standin_launch((long)f, current(), stream, shape, parameters);
    if (fault) device->fault = fault;
    return CUDA_SUCCESS;
}

CUresult cuLaunchKernelEx(const CUlaunchConfig *c, CUfunction f, void **parameters, void **extra) {
    return cuLaunchKernel(f, c->gridDimX, c->gridDimY, c->gridDimZ, c->blockDimX, c->blockDimY,
                          c->blockDimZ, c->sharedMemBytes, c->hStream, parameters, extra);
}

CUresult cuGetProcAddress(const char *name, void **function, int version, cuuint64_t flags,
                          CUdriverProcAddressQueryResult *status) {
    void *self = dlopen("libcuda.so.1", RTLD_NOW | RTLD_NOLOAD);
    char newer[128];
    snprintf(newer, sizeof newer, "%s_v2", name);
    int changed_in_13 = !strcmp(name, "cuCtxGetDevice") || !strcmp(name, "cuCtxSynchronize");
    *function = changed_in_13 && version < 13000 ? 0 : dlsym(self, newer);
    if (!*function) *function = dlsym(self, name);
    if (status)
        *status = *function ? CU_GET_PROC_ADDRESS_SUCCESS : CU_GET_PROC_ADDRESS_SYMBOL_NOT_FOUND;
    return CUDA_SUCCESS;
}
