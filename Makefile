PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/pip install $(PIP_FLAGS) --quiet --disable-pip-version-check --constraint constraints.txt --editable

.PHONY: demo test lint

demo: .venv/.core
	$(BIN)/pbs sweep --algos twd,ils,pils,slots --instances demo --reps 3 --time-factor 0.02 --out results/demo

# The kernel tests run a second time with bounds checks, which compile in the background meanwhile.
test: .venv/.dev
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest -q -p no:cacheprovider tests/core & checked=$$!; \
	$(BIN)/python -m pbs.search.warm_up; wait $$checked
	$(BIN)/pytest -q -n 2 --dist loadfile

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.core: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	touch $@

.venv/.dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) ".[dev]"
	touch $@
