# Every target installs what it needs, in a virtual environment.
PYTHON ?= python3
NEWEST_PYTHON ?= python3.14
DATA ?= data
MARKS ?= not slow and not thorough
ARE_SLOW := $(if $(filter not,$(MARKS)),,yes)
BIN := .venv/bin
COMBINATIONS := tests/combinations/test_combinations.py
# numba-cuda and numba-cuda-mlir each need an environment of their own.
OTHER := .venv-numba-cuda

# uv compiles no bytecode, and without any, each process that a test starts takes seconds longer.
unexport PYTHONDONTWRITEBYTECODE

# The CUDA tests run on a GPU where there is one, and otherwise on a stand-in for its driver, which
# is built against one release of CuPy.
DRIVER := $(shell nvidia-smi 2>/dev/null | sed -n 's/.*CUDA[A-Z ]* Version: *\([0-9]*\).*/\1/p')
CUDA := $(if $(filter 12,$(DRIVER)),12,13)
CUDA_TOOLS := nvidia-cuda-nvcc $(if $(DRIVER),"cupy-cuda$(CUDA)x[ctk]>=14",cupy-cuda13x==14.2.0 nvidia-cublas "Cython>=3.2,<3.3")
STANDIN := $(if $(DRIVER),,.standin/ready)
CUDA_TESTS := -m pytest -m "$(MARKS)" tests/cuda $(if $(DRIVER),,-p tests.standin.driver)
# These need no driver.
PTX_TESTS := -m pytest -m "not slow" tests/cuda/test_same_bits.py tests/cuda/test_whole_tests.py \
	tests/cuda/test_compiled.py -k "ptx and every_kernel_set or every_variant or machine_code"
# NVIDIA's compilers have no build for macOS, where those tests are skipped.
HAS_COMPILERS := $(filter Linux,$(shell uname -s))

DEVELOPMENT := -e ".[all,test,lint,docs]" $(if $(HAS_COMPILERS),"numba-cuda-mlir[cu$(CUDA)]>=0.6.1" $(CUDA_TOOLS))
# uv installs the CUDA tools several times faster, but does not read pip's settings.
install = $(1)/pip install -q uv && { $(1)/python -m uv pip install -q $(2) || $(1)/pip install -q $(2); }

.PHONY: demo test test-thorough test-slow test-cpu test-cuda test-mlir test-numba-cuda test-newest-python \
	test-combinations test-cuda12 test-cuda13 test-old-cuda test-x86 test-arm \
	test-install test-fuzz lint docs benchmark clean

demo: .venv/base
	$(BIN)/nudhy info examples/metabolism.tsv
	$(BIN)/nudhy sample examples/metabolism.tsv -n 100 --seed 7 -o out/demo
	$(BIN)/nudhy test examples/metabolism.tsv --stat cooccurrence --side source --alternative greater --seed 7 --top 5

test: .venv/development
	$(MAKE) -j 2 --output-sync test-cpu $(if $(HAS_COMPILERS),test-mlir)

test-thorough: .venv/development
	$(MAKE) -j 2 --output-sync MARKS="thorough and not slow" test-cpu \
		$(if $(HAS_COMPILERS),test-mlir) test-combinations

test-slow: .venv/development
	$(MAKE) -j 2 --output-sync MARKS=slow test-cpu $(if $(HAS_COMPILERS),test-mlir) test-combinations
	$(MAKE) -j 2 --output-sync MARKS=slow test-arm test-newest-python \
		$(if $(HAS_COMPILERS),test-numba-cuda test-cuda12 test-cuda13 test-old-cuda)
	$(MAKE) test-fuzz

test-cpu: .venv/development
	$(BIN)/python -m pytest -m "$(MARKS)" -n 2 --dist loadfile --ignore tests/cuda --ignore $(COMBINATIONS)

# The bounds checks compile every kernel anew, so these run apart from the other tests.
test-combinations: .venv/development
	NUMBA_BOUNDSCHECK=1 $(BIN)/python -m pytest $(if $(ARE_SLOW),-m slow -n 2,-m "not slow") $(COMBINATIONS)

test-cuda:
	$(MAKE) MARKS="not slow" test-mlir test-numba-cuda

test-mlir: .venv/development $(STANDIN)
	$(BIN)/python $(CUDA_TESTS)

# The host code is the same under the second compiler, so there only the kernels are tested.
test-numba-cuda: $(OTHER)/ready $(STANDIN)
	$(OTHER)/bin/python $(CUDA_TESTS) -k "test_compiled or every_kernel_set or strata"

# Every release's pinned bits, on the newest Python and the newest NumPy that it takes.
test-newest-python:
ifeq ($(shell command -v $(NEWEST_PYTHON)),)
	@echo "NOT CHECKED: there is no $(NEWEST_PYTHON); give one as NEWEST_PYTHON=path"
else
	$(NEWEST_PYTHON) -m venv build/newest
	$(call install,build/newest/bin,-e ".[test]" zarr numcodecs google-crc32c)
	build/newest/bin/python -m pytest tests/releases tests/sampling/test_sampling.py
endif

# Each extra as a user installs it, with a pip as old as hosted notebooks have had; and then the PTX
# that its compilers make.
test-cuda12 test-cuda13: test-%:
	$(PYTHON) -m venv --clear build/$*
	build/$*/bin/python -m pip install -q pip==24.1.2
	build/$*/bin/python -m pip install -q -e ".[$*]"
	build/$*/bin/python -m pip install -q -e ".[test]"
	CI=true build/$*/bin/python $(PTX_TESTS)

# The same where CuPy and a compiler were there first: these are Google Colab's of August 2026.
test-old-cuda:
	$(PYTHON) -m venv build/old-cuda
	$(call install,build/old-cuda/bin,-e ".[test]" "numba-cuda[cu12]==0.22.2" cuda-core==0.3.2 \
		cupy-cuda12x==14.0.1 numba==0.61.2 numpy==2.0.2)
	CI=true build/old-cuda/bin/python $(PTX_TESTS)

# The known answers, with kernels compiled for other processors than this one.
test-x86: .venv/development
	PYTHON=$(BIN)/python bash .ci/check-x86

test-arm: .venv/development
	PYTHON=$(BIN)/python bash .ci/check-arm

# atheris has wheels for few platforms, so it is in no extra.
test-fuzz: .venv/development
	$(call install,$(BIN),atheris)
	$(BIN)/python -m tests.io.fuzz

test-install:
	PYTHON=$(PYTHON) bash .ci/check-install

# mypy and import-linter follow the mapping of kernels/ into the package only in a regular install.
lint: .venv/development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy cpu_reference
	rm -rf build/typed build/lib && $(BIN)/pip install -q --no-deps --target build/typed .
	cd build/typed && ../../$(BIN)/mypy --config-file ../../pyproject.toml -p nudhy_gpu
	cd build/typed && ../../$(BIN)/lint-imports ../../pyproject.toml

docs: .venv/development
	$(BIN)/sphinx-build -q -E -W --keep-going docs build/docs

benchmark: .venv/development .standin/ready
	$(BIN)/pip install -q -e ".[peers]"
	$(BIN)/python -m benchmarks --data $(DATA)

clean:
	rm -rf .venv $(OTHER) .standin build *.egg-info

.venv/base: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q -e .
	touch $@

.venv/development: pyproject.toml
	$(PYTHON) -m venv .venv
	$(call install,$(BIN),$(DEVELOPMENT))
	touch $@

$(OTHER)/ready: pyproject.toml
	$(PYTHON) -m venv $(OTHER)
	$(call install,$(OTHER)/bin,-e ".[test]" "numba-cuda[cu$(CUDA)]" "numpy<2.5" $(CUDA_TOOLS))
	touch $@

.standin/ready: .venv/development $(wildcard tests/standin/*.[ch]) tests/standin/build.sh
	sh tests/standin/build.sh $(BIN)/python .standin
	touch $@
