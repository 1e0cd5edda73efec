/* A stand-in for libcublas.so.13: the real products that CuPy's matmul asks for (cublas_api.h). */
int cublasCreate_v2(void **handle) {
    *handle = handle;
    return 0;
}

int cublasDestroy_v2(void *handle) { return 0; }

int cublasSetStream_v2(void *handle, void *stream) { return 0; }

int cublasGetVersion_v2(void *handle, int *version) {
    *version = 130000;
    return 0;
}

int cublasGetMathMode(void *handle, int *mode) {
    *mode = 0;
    return 0;
}

int cublasSetMathMode(void *handle, int mode) { return 0; }

#define PRODUCT(T)                                                                                 \
    for (long z = 0; z < batches; z++)                                                             \
        for (long j = 0; j < n; j++)                                                               \
            for (long i = 0; i < m; i++) {                                                         \
                T sum = 0, *out = (T *)c + z * sc + i + j * ldc;                                   \
                for (long p = 0; p < k; p++)                                                       \
                    sum += ((T *)a)[z * sa + (ta ? p + i * lda : i + p * lda)] *                   \
                           ((T *)b)[z * sb + (tb ? j + p * ldb : p + j * ldb)];                    \
                *out = *(T *)alpha * sum + (*(T *)beta ? *(T *)beta * *out : 0);                   \
            }

int cublasGemmStridedBatchedEx(void *handle, int ta, int tb, int m, int n, int k, void *alpha,
                               void *a, int at, int lda, long sa, void *b, int bt, int ldb, long sb,
                               void *beta, void *c, int ct, int ldc, long sc, int batches,
                               int compute, int algorithm) {
    if (at != bt || at != ct || at > 1) return 15; /* CUBLAS_STATUS_NOT_SUPPORTED */
    if (at) PRODUCT(double) else PRODUCT(float) return 0;
}

int cublasGemmEx(void *handle, int ta, int tb, int m, int n, int k, void *alpha, void *a, int at,
                 int lda, void *b, int bt, int ldb, void *beta, void *c, int ct, int ldc,
                 int compute, int algorithm) {
    return cublasGemmStridedBatchedEx(handle, ta, tb, m, n, k, alpha, a, at, lda, 0, b, bt, ldb, 0,
                                      beta, c, ct, ldc, 0, 1, compute, algorithm);
}
