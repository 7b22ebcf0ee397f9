PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
KERNELS := $(wildcard $(addprefix engine/introdet_engine/kernels/*.,pyx pxd h))

# Bytecode is cached on first use instead of at install, and every worker process needs it.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint bench soak installs clean

demo: $(VENV)/installed
	$(BIN)/python examples/random_matrix.py 1000 > $(VENV)/random_1000.txt
	$(BIN)/introdet --explain $(VENV)/random_1000.txt

test: $(VENV)/developing
	$(BIN)/pytest -n 2 --dist loadgroup $(ARGS)

lint: $(VENV)/developing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/developing
	$(BIN)/python -m benchmarks $(ARGS)

soak: $(VENV)/developing
	$(BIN)/python tests/soak.py $(ARGS)

installs: $(VENV)/developing
	tests/packaging/check.sh

clean:
	rm -rf $(VENV) build *.egg-info engine/introdet_engine/kernels/*.so

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml setup.py $(KERNELS) | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	touch $@

$(VENV)/developing: pyproject.toml setup.py $(KERNELS) | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check --no-compile --editable ".[dev]"
	touch $@ $(VENV)/installed
