/* The part of the public runtime API (cuda_runtime_api.h) that CuPy calls, over the stand-in
   driver. CuPy's own `runtime.pyx` is compiled against this in place of NVIDIA's static runtime. */
#include "standin.h"
#include <cuda_runtime_api.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Like the real runtime, use the thread's context, or else device 0's. */
static int active(void) {
    if (current() < 0) cuCtxSetCurrent((CUcontext)devices);
    return current();
}

#define WORKS                                                                                      \
    active();                                                                                      \
    if (failure(0)) return failure(0)

/* Never reused, so that the record of streams can tell any two apart. */
static void *new_handle(void) {
    static uintptr_t last = 16;
    return (void *)__atomic_add_fetch(&last, 16, __ATOMIC_RELAXED);
}

static int on_device(const void *pointer, size_t size) {
    Allocation found;
    return !size || standin_find((uintptr_t)pointer, &found) && found.device != PINNED &&
                        (uintptr_t)pointer + size <= found.start + found.size;
}

const char *cudaGetErrorName(cudaError_t error) {
    return error == cudaErrorMemoryAllocation ? "cudaErrorMemoryAllocation"
           : error == cudaErrorNoDevice       ? "cudaErrorNoDevice"
           : error == cudaErrorNotSupported   ? "cudaErrorNotSupported"
           : error == cudaErrorIllegalAddress ? "cudaErrorIllegalAddress"
           : error == cudaErrorLaunchTimeout  ? "cudaErrorLaunchTimeout"
                                              : "cudaErrorInvalidValue";
}

const char *cudaGetErrorString(cudaError_t error) { return "from the stand-in"; }

cudaError_t cudaGetLastError(void) { return cudaSuccess; }

cudaError_t cudaDriverGetVersion(int *version) {
    cuDriverGetVersion(version);
    return cudaSuccess;
}

cudaError_t cudaRuntimeGetVersion(int *version) {
    *version = CUDART_VERSION;
    return cudaSuccess;
}

cudaError_t cudaGetDeviceCount(int *n) {
    if (!(*n = n_devices)) return cudaErrorNoDevice;
    return cudaSuccess;
}

cudaError_t cudaGetDevice(int *device) {
    *device = current() < 0 ? 0 : current();
    return cudaSuccess;
}

cudaError_t cudaSetDevice(int device) {
    if (device >= n_devices) return cudaErrorInvalidDevice;
    cuCtxSetCurrent((CUcontext)(devices + device));
    return cudaSuccess;
}

cudaError_t cudaDeviceGetAttribute(int *value, enum cudaDeviceAttr which, int device) {
    *value = attribute(which, device);
    return cudaSuccess;
}

cudaError_t cudaGetDeviceProperties(struct cudaDeviceProp *p, int device) {
    memset(p, 0, sizeof *p);
    cuDeviceGetName(p->name, sizeof p->name, device);
    p->totalGlobalMem = devices[device].total;
    p->major = devices[device].capability / 10;
    p->minor = devices[device].capability % 10;
    p->warpSize = 32;
    return cudaSuccess;
}

cudaError_t cudaDeviceCanAccessPeer(int *can, int device, int peer) {
    *can = 0;
    return cudaSuccess;
}

/* as on GeForce cards */
cudaError_t cudaDeviceSynchronize(void) {
    active();
    standin_stream("finish all", 0, 0, 0, 0);
    return failure(1);
}

cudaError_t cudaMemGetInfo(size_t *unused, size_t *total) {
    WORKS;
    cuMemGetInfo(unused, total);
    return cudaSuccess;
}

cudaError_t cudaMalloc(void **pointer, size_t size) {
    WORKS;
    return (cudaError_t)allocate(pointer, size, active());
}

cudaError_t cudaHostAlloc(void **pointer, size_t size, unsigned flags) {
    WORKS;
    allocate(pointer, size, PINNED);
    return cudaSuccess;
}

cudaError_t cudaFree(void *pointer) { return (cudaError_t)release(pointer) ?: failure(0); }

cudaError_t cudaFreeHost(void *pointer) { return (cudaError_t)release(pointer); }

cudaError_t cudaMemcpy(void *to, const void *from, size_t size, enum cudaMemcpyKind kind) {
    WORKS;
    if ((kind == cudaMemcpyHostToDevice || kind == cudaMemcpyDeviceToDevice) &&
        !on_device(to, size))
        return cudaErrorInvalidValue;
    if ((kind == cudaMemcpyDeviceToHost || kind == cudaMemcpyDeviceToDevice) &&
        !on_device(from, size))
        return cudaErrorInvalidValue;
    memmove(to, from, size);
    return cudaSuccess;
}

cudaError_t cudaMemcpyAsync(void *to, const void *from, size_t size, enum cudaMemcpyKind kind,
                            cudaStream_t stream) {
    WORKS;
    if (kind == cudaMemcpyDeviceToHost && on_device(from, size) &&
        standin_stream("copy", stream, to, from, size))
        return cudaSuccess;
    return cudaMemcpy(to, from, size, kind);
}

cudaError_t cudaMemset(void *to, int value, size_t size) {
    WORKS;
    if (!on_device(to, size)) return cudaErrorInvalidValue;
    memset(to, value, size);
    return cudaSuccess;
}

cudaError_t cudaMemsetAsync(void *to, int value, size_t size, cudaStream_t stream) {
    return cudaMemset(to, value, size);
}

cudaError_t cudaPointerGetAttributes(struct cudaPointerAttributes *a, const void *pointer) {
    Allocation found;
    memset(a, 0, sizeof *a);
    if (standin_find((uintptr_t)pointer, &found)) {
        a->type = found.device == PINNED ? cudaMemoryTypeHost : cudaMemoryTypeDevice;
        a->device = found.device == PINNED ? 0 : found.device;
        a->devicePointer = (void *)pointer;
        a->hostPointer = found.device == PINNED ? (void *)pointer : 0;
    }
    return cudaSuccess;
}

cudaError_t cudaStreamCreate(cudaStream_t *stream) {
    WORKS;
    *stream = new_handle();
    return cudaSuccess;
}

cudaError_t cudaStreamCreateWithFlags(cudaStream_t *stream, unsigned flags) {
    WORKS;
    *stream = new_handle();
    return cudaSuccess;
}

cudaError_t cudaStreamCreateWithPriority(cudaStream_t *stream, unsigned flags, int priority) {
    WORKS;
    *stream = new_handle();
    return cudaSuccess;
}

cudaError_t cudaStreamDestroy(cudaStream_t stream) { return cudaSuccess; }

cudaError_t cudaStreamSynchronize(cudaStream_t stream) {
    active();
    standin_stream("finish", stream, 0, 0, 0);
    return failure(1);
}

cudaError_t cudaStreamWaitEvent(cudaStream_t stream, cudaEvent_t event, unsigned flags) {
    WORKS;
    standin_stream("follow", stream, event, 0, 0);
    return cudaSuccess;
}

cudaError_t cudaStreamIsCapturing(cudaStream_t stream, enum cudaStreamCaptureStatus *status) {
    *status = cudaStreamCaptureStatusNone;
    return cudaSuccess;
}

cudaError_t cudaEventCreateWithFlags(cudaEvent_t *event, unsigned flags) {
    WORKS;
    *event = new_handle();
    return cudaSuccess;
}

cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t stream) {
    WORKS;
    standin_stream("record", stream, event, 0, 0);
    return cudaSuccess;
}

/* No event is ready when a thread first asks. */
cudaError_t cudaEventQuery(cudaEvent_t event) {
    static __thread cudaEvent_t last_asked;
    if (event != last_asked && !failure(0)) return last_asked = event, cudaErrorNotReady;
    standin_stream("wait", 0, event, 0, 0);
    return failure(1);
}

cudaError_t cudaEventSynchronize(cudaEvent_t event) {
    standin_stream("wait", 0, event, 0, 0);
    return failure(1);
}

cudaError_t cudaEventDestroy(cudaEvent_t event) { return cudaSuccess; }
