# `make demo` and `make test` need only Python 3.11 or later and a C++20 compiler.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
BENCH := $(BIN)/wbpr-bench
# Passed to `wbpr-bench run`, as in: make table2 ARGS="--mirror ~/konect --timeout 3600"
ARGS ?=
joined = $(subst $(1) ,$(1)=,$(strip $(ARGS)))
# The part of ARGS that the report needs too.
FOLDERS = $(filter --results-dir=%,$(call joined,--results-dir))
# Extra flags for our C++.
FLAGS ?=

# The CuPy that suits the NVIDIA driver, if there is one. Tests need CuPy even without.
# CUDA 13 needs a driver of its own and sm_75. To choose for another machine: make demo CUDA=12
DRIVER := $(shell nvidia-smi 2>/dev/null | sed -n 's/.*CUDA [A-Za-z ]*Version: *\([0-9]*\).*/\1/p' | head -n 1)
OLD_GPUS := $(shell nvidia-smi --query-gpu=compute_cap --format=csv,noheader 2>/dev/null | awk '/^[0-9]/ && $$1 < 7.5')
CUDA := $(if $(or $(filter 11 12,$(DRIVER)),$(OLD_GPUS)),12,13)
GPU_EXTRA := $(if $(or $(DRIVER),$(filter command,$(origin CUDA))),[cuda$(CUDA)])
NATIVE := $(shell find cuda native -type f)

.PHONY: always demo test test-all lint sanitize tsan races cuda12 versions nvcc wheel fuzz
.PHONY: offline gpu-check bench reproduce table1 table2 figure

demo: $(VENV)/built
	$(BENCH) run $(ARGS)
	$(BENCH) report $(FOLDERS)

test: $(VENV)/dev
	$(BIN)/pytest -q -n auto -m "not slow"

# For the slow tests alone: make test-all MARKS=slow
test-all: $(VENV)/dev
	$(BIN)/pytest -q -n auto -m "$(MARKS)"

# The paper's sweeps and gpu-check end within this time, if it is given: make reproduce BUDGET=2h
BUDGET ?=
# With no GPU and no budget, they skip each case that would keep sim busy for longer than this.
SIM_LIMIT ?= $(if $(BUDGET),inf,60)
# A sweep goes on past a failed download, and the report shows what there is.
sweep = $(BENCH) run --sim-limit $(SIM_LIMIT) $(BUDGET:%=--budget %) $(1) $(ARGS); status=$$?; \
  [ $$status != 130 ] && $(BENCH) report $(FOLDERS) && exit $$status

reproduce: $(VENV)/built
	$(call sweep,--suite paper --protocol both --with-windows)

table1 table2: $(VENV)/built
	$(call sweep,--suite $@ --protocol both)

figure: $(VENV)/built
	$(call sweep,--suite table2 --variant tc-rcsr --variant vc-rcsr --with-windows)

# These two need no network. They use the packages of $(PYTHON), and those in the folder WHEELS.
# The folders reach the shell as variables of its own, so that any name is safe.
OFFLINE ?= build/offline
export WHEELS GRAPHS
offline:
	@$(check_python)
	@$(PYTHON) scripts/install_offline.py $(OFFLINE) "$$WHEELS"

# GRAPHS is a folder of your own graphs. The budget includes the build.
STARTED := $(shell date +%s)
gpu-check: offline
	@exec $(OFFLINE)/bin/python -P -m wbpr_bench gpu-check --started $(STARTED) \
	  $${GRAPHS:+--graphs "$$GRAPHS"} $(BUDGET:%=--budget %) $(FOLDERS)

# The first table of docs/cpu.md. PARTS are suites.
PARTS ?= untuned
bench: $(VENV)/dev
	$(BENCH) run $(addprefix --suite ,$(PARTS)) --variant cpu --variant peers --repeats 3 --timeout 5 \
	  --results-dir results/bench $(ARGS)
	$(BENCH) report $(or $(FOLDERS),--results-dir results/bench)

lint: $(VENV)/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/clang-format --dry-run --Werror $(NATIVE) $(shell find tests wbpr_bench -name '*.cu')

races: $(VENV)/dev
	cd tests && $(abspath $(BIN))/python -m testkit.races 10000

nvcc:
	for file in $(filter %.cu,$(NATIVE)); do \
	  nvcc -std=c++17 -I cuda -arch=sm_86 -Werror all-warnings -Xcompiler -Wall,-Wextra,-Werror -c -o /dev/null $$file || exit 1; \
	done

# The tests that depend on NVRTC's version against NVRTC 12, in an environment that borrows the rest from $(VENV).
cuda12: $(VENV)/dev
	$(BIN)/python -m venv build/cuda12
	build/cuda12/bin/pip install -q "cupy-cuda12x==14.2.*" "cuda-toolkit[cccl,cudart,nvrtc]==12.*"
	echo "import site; site.addsitedir('$$(echo $(abspath $(VENV))/lib/python*/site-packages)')" \
	  > $$(echo build/cuda12/lib/python*/site-packages)/borrowed.pth
	build/cuda12/bin/python -P -c "from wbpr_bench.devices import nvrtc; assert nvrtc.toolkit().release[0] == 12"
	build/cuda12/bin/python -P -m pytest -q -n auto tests/devices -k "$(NVRTC_TESTS)"
NVRTC_TESTS ?= test_compilation or before_sm_75

# All tests on the lowest versions that pyproject.toml allows, and on the newest Python found.
versions:
	tests/versions.sh lowest
	tests/versions.sh newest

# Installs from a wheel and from a git URL outside the checkout, and runs there.
wheel: $(VENV)/dev
	tests/install.sh $(abspath $(BIN))

preload = LD_PRELOAD="$(foreach lib,$(1) libstdc++.so,$(shell $(CXX) -print-file-name=$(lib)))"
ASAN = $(call preload,libasan.so) ASAN_OPTIONS=detect_leaks=0
CPU_TESTS := tests/solvers/test_cpu.py tests/solvers/test_cpu_methods.py tests/api/test_flow_network.py

sanitize: build/address/installed
	$(ASAN) build/address/bin/python -P -m pytest -q -n auto --capture=sys \
	  $(CPU_TESTS) tests/solvers/kernels/test_kernels.py tests/devices/ptx tests/devices/sim tests/formats/test_reading.py tests/api/test_functions.py \
	  tests/api/test_whole_answers.py tests/compat/test_scipy.py \
	  tests/formats/readers/test_text_formats.py tests/formats/readers/test_binary_formats.py \
	  tests/datasets/test_library.py::test_a_search_ends_where_scipys_does \
	  -k "not importing and not more_pieces and not parquet"

# TSan's address layout needs randomisation off on recent kernels.
tsan: build/thread/installed
	setarch -R env $(call preload,libtsan.so) TSAN_OPTIONS=halt_on_error=1 OPENBLAS_NUM_THREADS=1 \
	  build/thread/bin/python -P -m pytest -q -n auto --capture=sys $(CPU_TESTS) tests/test_certificate.py \
	  -m "not slow" -k "not other_variants and not adaptive and not any_type"

# GCC's ASan hides coverage from the fuzzer, so it replays the corpus afterwards.
SECONDS ?= 600
fuzz: $(addprefix fuzz-,dimacs konect mtx snap csv networkx tntp metis matrix npz pajek gml graphml bk bbk egr parquet)
fuzz-%: build/address/installed build/atheris
	$(BIN)/python -P tests/formats/fuzz.py $* -max_total_time=$(SECONDS)
	$(ASAN) build/address/bin/python -P tests/formats/fuzz.py $* -runs=0
build/atheris: $(VENV)/dev
	$(BIN)/pip install -q atheris
	touch $@

check_python = $(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
  { echo "error: wbpr-bench needs Python 3.11 or later, and $(PYTHON) is not one; set PYTHON=" >&2; exit 1; }

# Some systems, such as Colab, have pip but no working venv.
$(BIN)/pip:
	@$(check_python)
	$(PYTHON) -m venv $(VENV) >/dev/null 2>&1 || { \
	  $(PYTHON) -m pip install -q --upgrade --target build/virtualenv virtualenv && \
	  PYTHONPATH="build/virtualenv$${PYTHONPATH:+:$$PYTHONPATH}" $(PYTHON) -m virtualenv -q $(VENV); }

# Each step has a stamp of its own, so that a step which fails is taken again by the next make.
$(VENV)/tools: | $(BIN)/pip
	$(BIN)/pip install -q scikit-build-core nanobind cmake ninja
	touch $@

install = PATH="$(abspath $(BIN)):$$PATH" $(BIN)/pip install -q --no-build-isolation
# CMake would remember a compiler that failed, and ignore the next one that CXX names.
install_editable = $(install) -C build-dir=$(VENV)/build -C "cmake.define.WBPR_FLAGS=$(FLAGS)" -e $(1) || \
  { rm -f $(VENV)/build/CMakeCache.txt; exit 1; }

# The two flavours of CuPy cannot share an environment.
$(VENV)/cuda$(CUDA): | $(BIN)/pip
	$(BIN)/pip uninstall -qqy cupy-cuda$(filter-out $(CUDA),12 13)x cuda-toolkit nvidia-cuda-nvrtc \
	  nvidia-cuda-runtime nvidia-cuda-cccl nvidia-cuda-nvrtc-cu12 nvidia-cuda-runtime-cu12 nvidia-cuda-cccl-cu12
	rm -f $(VENV)/cuda1[23]
	touch $@

# An editable install lists the modules by path, so it is made again when one is added or moved.
$(VENV)/modules: always | $(BIN)/pip
	@find wbpr_bench -name '*.py' | sort | cmp -s - $@ || find wbpr_bench -name '*.py' | sort > $@

$(VENV)/built: pyproject.toml CMakeLists.txt $(NATIVE) $(VENV)/modules $(if $(GPU_EXTRA),$(VENV)/cuda$(CUDA)) | $(VENV)/tools
	$(call install_editable,".$(GPU_EXTRA)")
	touch $@

# The tests use CuPy's private API, so its version is pinned.
DEV = ".[dev,cuda$(CUDA)]" "cupy-cuda$(CUDA)x==14.2.*"
$(VENV)/dev: $(VENV)/built $(VENV)/cuda$(CUDA)
	$(call install_editable,$(DEV))
	touch $@

# An instrumented copy of the package, in an environment that borrows the other packages of $(VENV).
SANITIZE_address := -fsanitize=address,undefined -fno-sanitize-recover=all
SANITIZE_thread := -fsanitize=thread
.PRECIOUS: build/%/installed
build/%/installed: $(VENV)/dev $(shell find wbpr_bench configs -type f -not -name '*.pyc')
	$(BIN)/python -m venv --without-pip build/$*
	site=$$(echo build/$*/lib/python*/site-packages); \
	echo $(abspath $(VENV))/lib/python*/site-packages > $$site/borrowed.pth; \
	$(install) --no-deps --upgrade --target $$site -C build-dir=build/$*/build -C install.strip=false \
	  -C "cmake.define.WBPR_FLAGS=-O1 -g1 $(SANITIZE_$*)" .
	touch $@
