PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin

.PHONY: demo test test-all test-indices test-lowest test-browser lint docs notebooks warm-up

demo: $(VENV)/.installed
	$(BIN)/shopbound solve data/examples/joinery.json

warm-up: $(VENV)/.installed
	$(BIN)/shopbound warm-up

test: $(VENV)/.installed-dev
	$(BIN)/pytest -q -n auto

# Every method on every known optimum, on both solvers, instead of a seeded sample.
test-all: $(VENV)/.installed-dev
	$(BIN)/pytest -q -n auto --all-cases

# The searches and the bounds, with kernels that check every index. They are compiled and cached apart.
test-indices: $(VENV)/.installed-dev
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest -q -n auto tests/solvers/claims tests/solvers/shops tests/solvers/changed_models \
		tests/solvers/test_auto.py tests/solvers/engine/test_kernels.py

# The lowest version that we declare of each dependency, in an environment of its own.
test-lowest:
	bash .ci/lowest $(PYTHON)

# Needs Chromium on PATH, or its name in CHROMIUM.
test-browser: $(VENV)/.installed-dev
	$(BIN)/pytest -q -m browser

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	bash .ci/typecheck $(BIN)

docs: $(VENV)/.installed-dev
	$(BIN)/python docs/write_pages.py
	bash .ci/installed-layout build/layout
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

notebooks: $(VENV)/.installed-dev warm-up
	PATH="$(BIN):$$PATH" $(BIN)/jupyter-execute notebooks/*.ipynb

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ $(VENV)/.installed
