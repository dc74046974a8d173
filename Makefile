PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
KERNELS := $(shell find adtool -name '*.pyx' -o -name '*.pxd' -o -name '*.h')

.PHONY: build demo test test-slow test-oldest lint fuzz samples benchmark clean

build: $(VENV)/.built

# A new pyproject.toml installs and compiles; a changed kernel only compiles.
$(VENV)/.built: pyproject.toml setup.py $(KERNELS)
	$(if $(filter pyproject.toml,$?),$(install),$(BIN)/python setup.py --quiet build_ext --inplace)
	touch $@

install = $(PYTHON) -m venv $(VENV) && $(BIN)/pip install --quiet --editable '.[test]'

demo: build
	mkdir -p build
	$(BIN)/adtool record sample_tapes/lorenz.py:lorenz --const steps=1000 -o build/lorenz.tape \
		--at start=1,0.5,2 --at sigma=10 --at rho=14 --at beta=2.5
	$(BIN)/adtool reverse build/lorenz.tape
	$(BIN)/adtool stats build/lorenz.tape --by line

test: build
	$(BIN)/python -m compileall -q adtool
	$(BIN)/pytest -q -n 2 --dist loadgroup -m 'not slow'

test-slow: build
	$(BIN)/pytest -q -n 2 --dist loadgroup -m slow

# The kernels stay as built: NumPy's binary interface serves all releases from 2.0.
test-oldest: build
	$(PYTHON) -m venv build/oldest
	build/oldest/bin/pip install --quiet $$($(BIN)/python -c '$(floors)')
	PYTHONPATH=$(CURDIR) build/oldest/bin/python -m pytest -q -n 2 --dist loadgroup

lint: build
	$(BIN)/pip install --quiet $$($(BIN)/python -c '$(call extra,lint)')
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(abspath $(BIN)):$$PATH" cython-lint adtool  # it calls pycodestyle by name
	$(BIN)/mypy
	$(BIN)/lint-imports

ROUNDS ?= 1000
PROGRAMS ?= 120
SEED ?= $(shell date +%s)

# In a copy, so that the checked kernels never replace the fast ones.
fuzz: build
	mkdir -p build/fuzz
	tar -c --exclude='*.so' adtool tests setup.py pyproject.toml README.md | tar -x -C build/fuzz
	cd build/fuzz && ADTOOL_CHECKED=1 $(abspath $(BIN))/python setup.py --quiet build_ext --inplace
	cd build/fuzz && ADTOOL_FUZZ_ROUNDS=$(ROUNDS) PYTHONMALLOC=malloc \
		ASAN_OPTIONS=detect_leaks=0:max_allocation_size_mb=1024 \
		LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so)" \
		$(abspath $(BIN))/python -m pytest -q --capture=sys -n 2 tests/formats/test_fuzz.py
	ADTOOL_FUZZ_ROUNDS=$(PROGRAMS) ADTOOL_FUZZ_SEED=$(SEED) $(BIN)/pytest -q -n 2 tests/rules/test_against_numpy.py

samples: build
	$(BIN)/python -m sample_tapes.remake

benchmark: build
	$(BIN)/pip install --quiet $$($(BIN)/python -c '$(call extra,benchmark)')
	$(BIN)/python -m benchmarks

clean:
	rm -rf $(VENV) build dist *.egg-info
	find adtool -name '*.so' -delete

# Lists an extra's packages: installing '.[extra]' would compile the kernels again.
extra = import tomllib; print(*tomllib.load(open("pyproject.toml", "rb"))["project"]["optional-dependencies"]["$(1)"])

# The dependencies and the tests' packages, each in the oldest release that pyproject.toml admits.
floors = import tomllib; p = tomllib.load(open("pyproject.toml", "rb"))["project"]; \
	extras = [r for name, own in p["optional-dependencies"].items() if name not in ("lint", "benchmark") for r in own]; \
	print(*(r.replace(">=", "==") for r in p["dependencies"] + extras))
