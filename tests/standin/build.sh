#!/bin/sh
# build.sh PYTHON OUT: needs cc and c++, and CuPy, Cython and the CUDA 13 headers in that Python.
set -e
python=$(cd "$(dirname "$1")" && pwd)/$(basename "$1")
here=$(cd "$(dirname "$0")" && pwd)
mkdir -p "$2" && out=$(cd "$2" && pwd)
CUDA_HOME=$("$python" -c "import nvidia; print(nvidia.__path__[0])")/cu13
release=$("$python" -c "import importlib.metadata as m; print(m.version('cupy-cuda13x'))")
cupy=$out/cupy-$release
if [ ! -d "$cupy" ]; then
    # READTHEDOCS is CuPy's switch for reading its metadata without CUDA.
    READTHEDOCS=True "$python" -m pip download -q --no-deps --no-binary cupy "cupy==$release" -d "$out"
    tar -xzf "$cupy.tar.gz" -C "$out"
    rm -f "$cupy.tar.gz" "$out/runtime.o"
fi

include="-I$CUDA_HOME/include"
for name in driver runtime_api; do cc -O1 -w -c -fPIC $include "$here/$name.c" -o "$out/$name.o"; done
# cuda.core wants every documented function to exist. The rest answer CUDA_ERROR_NOT_SUPPORTED.
nm --defined-only "$out/driver.o" | awk '{print $3}' | sed 's/_v[0-9]$//' | sort -u > "$out/defined"
grep -o 'CUDAAPI cu[A-Za-z0-9]*' "$CUDA_HOME/include/cuda.h" | cut -d' ' -f2 | sort -u | comm -23 - "$out/defined" |
    sed 's/.*/int &(void) { unsupported("&"); return 801; }/' > "$out/missing.c"
cc -w -std=gnu99 -shared -fPIC "$out/missing.c" "$out/driver.o" "$out/runtime_api.o" \
    -Wl,-soname,libcuda.so.1,-Bsymbolic -o "$out/libcuda.so.1"

if [ ! -f "$out/runtime.o" ]; then
    (cd "$cupy" && "$python" -m cython --cplus -3 -I. -X binding=False,c_api_binop_methods=True \
        -E CUPY_USE_CUDA_PYTHON=False,CUPY_CUDA_VERSION=13000,CUPY_HIP_VERSION=0 \
        cupy_backends/cuda/api/runtime.pyx -o "$out/runtime.cpp" 2> "$out/cython.log")
    # NVIDIA's runtime wheel leaves this header out.
    echo 'extern "C" cudaError_t cudaProfilerStart(void), cudaProfilerStop(void);' > "$out/cuda_profiler_api.h"
    c++ -O0 -w -c -fPIC $include -I"$out" -I"$cupy/cupy_backends/cuda/api" -I"$cupy/cupy_backends/cuda" \
        -I"$("$python" -c 'import sysconfig; print(sysconfig.get_path("include"))')" "$out/runtime.cpp" -o "$out/runtime.o"
fi
# Whatever else that module refers to answers cudaErrorNotSupported.
nm -D --defined-only "$out/libcuda.so.1" | awk '{print $3}' | sort > "$out/defined"
nm -u "$out/runtime.o" | awk '$2 ~ /^cuda/ {print $2}' | sort | comm -23 - "$out/defined" |
    sed 's/.*/int &(void) { unsupported("&"); return 801; }/' > "$out/missing.c"
cc -w -std=gnu99 -c -fPIC "$out/missing.c" -o "$out/missing.o"
c++ -shared "$out/runtime.o" "$out/missing.o" "$out/libcuda.so.1" -o "$out/runtime.so"

# The same for cuBLAS, with the names that CuPy's source declares.
cc -O2 -w -c -fPIC "$here/blas.c" -o "$out/blas.o"
nm --defined-only "$out/blas.o" | awk '{print $3}' | sort > "$out/defined"
grep -oh '\bcublas[A-Z][A-Za-z0-9]*' "$cupy/cupy_backends/cuda/libs/cublas.pyx" | sed 'p; s/$/_v2/' | sort -u |
    comm -23 - "$out/defined" | sed 's/.*/int &(void) { unsupported("&"); return 15; }/' > "$out/missing.c"
echo 'libcublas.so.13 { global: *; };' > "$out/versions"
cc -w -std=gnu99 -shared -fPIC "$out/missing.c" "$out/blas.o" "$out/libcuda.so.1" \
    -Wl,-soname,libcublas.so.13,--version-script="$out/versions" -o "$out/libcublas.so.13"
