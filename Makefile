PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
PIP := $(BIN)/pip install --quiet --disable-pip-version-check --no-compile
KERNELS := $(shell find engine introdet -name '*.pyx' -o -name '*.px[di]' -o -name '*.h')
CHECKED := build/checked/package

# Bytecode is cached on first use instead of at install, and every worker process needs it.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-checked test-arm test-clang compile-windows lint bench soak installs clean

demo: $(VENV)/compiled
	$(BIN)/python examples/factorial_matrix.py 1000 > $(VENV)/factorial_1000.txt
	$(BIN)/introdet --explain $(VENV)/factorial_1000.txt

test: $(VENV)/developing
	$(BIN)/pytest -n 2 --dist loadgroup $(ARGS)

test-checked: $(VENV)/developing
	@echo "Compiling the kernels with bounds checks…"
	INTRODET_CHECKED=1 $(BIN)/python setup.py --quiet build --build-lib $(CHECKED)
	PYTHONPATH=$(CURDIR)/$(CHECKED):$(CURDIR) $(BIN)/pytest -n 2 -o pythonpath= $(ARGS) \
		tests/engine/kernels tests/engine/algorithms tests/public/formats tests/public/inputs

test-arm: $(VENV)/developing
	tests/platforms/arm.sh $(ARGS)

test-clang: $(VENV)/developing
	tests/platforms/clang.sh $(ARGS)

compile-windows: $(VENV)/developing
	tests/platforms/windows.sh

lint: $(VENV)/developing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32
	$(BIN)/mypy --platform darwin --cache-dir .mypy_cache/darwin
	$(BIN)/lint-imports

bench: $(VENV)/developing
	$(BIN)/python -m benchmarks $(ARGS)

soak: $(VENV)/developing
	$(BIN)/python -m tests.soak $(ARGS)

installs: $(VENV)/developing
	tests/packaging/check.sh $(ARGS)

clean:
	rm -rf $(VENV) build *.egg-info
	find engine introdet \( -name '*.so' -o -name sources.sha256 \) -delete

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)
	$(PIP) "setuptools>=70.1" "Cython>=3.1"

# Without build isolation, a kernel whose sources have not changed is not compiled again.
$(VENV)/compiled: pyproject.toml setup.py $(KERNELS) | $(BIN)/python
	@echo "Compiling the kernels on all cores; the first time takes a minute or so…"
	$(PIP) --no-build-isolation --editable .
	touch $@

$(VENV)/developing: pyproject.toml | $(VENV)/compiled
	$(PIP) --no-build-isolation --editable ".[dev]"
	touch $@
