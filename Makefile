PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin

.PHONY: demo test test-quick test-all test-indices test-lowest test-browser scoreboard lint docs notebooks pictures warm-up wheel

demo: $(VENV)/.installed
	$(BIN)/shopbound solve data/examples/joinery.json

warm-up: $(VENV)/.installed
	$(BIN)/shopbound warm-up

# For this platform and this version of Python, with the search code compiled.
wheel: $(VENV)/.installed
	$(BIN)/python -m pip install --quiet wheel
	$(BIN)/python .ci/build_wheel.py dist

test: $(VENV)/.installed-dev warm-up
	$(BIN)/pytest -q -n auto

# For a first look after an edit: files and the checker, the steering, and the claims that once were false.
QUICK_TESTS = tests/data tests/solvers/steering tests/solvers/claims/test_features_that_meet.py \
	tests/solvers/shops/test_fast_paths.py tests/solvers/shops/test_relaxing.py tests/test_released_interface.py

test-quick: $(VENV)/.installed-dev
	$(BIN)/pytest -q -n auto $(QUICK_TESTS)

# Every method on every known optimum, on both solvers, instead of a seeded sample.
test-all: $(VENV)/.installed-dev
	$(BIN)/pytest -q -n auto --all-cases

# The searches and the bounds, with kernels that check every index. They are compiled and cached apart.
test-indices: $(VENV)/.installed-dev
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest -q -n auto tests/solvers/claims tests/solvers/shops tests/solvers/changed_models \
		tests/solvers/stage tests/solvers/test_auto.py tests/solvers/compiling/test_kernels.py tests/solvers/compiling/test_references.py

# The lowest version that we declare of each dependency, in an environment of its own.
test-lowest:
	bash .ci/lowest $(PYTHON)

# Needs Chromium on PATH, or its name in CHROMIUM.
test-browser: $(VENV)/.installed-dev
	$(BIN)/pytest -q -m browser

# DATA is the folder of public instances, FAMILIES a list of names, and OPTIONS has more flags, such as --save.
scoreboard: $(VENV)/.installed
	$(BIN)/python benchmarks/scoreboard.py $(if $(DATA),--data "$(DATA)") $(OPTIONS) $(FAMILIES)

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

# Stores the manual's pictures and the notebooks' outputs anew.
pictures: $(VENV)/.installed-dev warm-up
	PATH="$(BIN):$$PATH" $(BIN)/python docs/examples.py > /dev/null

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ $(VENV)/.installed
