PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/pip install $(PIP_FLAGS) --quiet --disable-pip-version-check --constraint constraints.txt --editable

.PHONY: demo quick test lint docs

demo: .venv/.core
	$(BIN)/pbs generate --design --out results/demo-instances
	$(BIN)/pbs sweep --algos ils,pils,slots --instances results/demo-instances --sample 18 --reps 2 \
	    --time-factor 0.002 --out results/demo

quick: .venv/.dev
	$(BIN)/python -m pbs.search.warm_up
	$(BIN)/pytest -q -n 2 --dist loadfile -m "not ray"

# The kernel tests run with bounds checks, and so compile a copy of their own, beside the other tests.
# The cluster tests mostly wait, hence three workers, and an order in which they do not come last.
test: .venv/.dev
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest -q -p no:cacheprovider tests/core & checked=$$!; \
	$(BIN)/python -m pbs.search.warm_up && $(BIN)/pytest -q -n 3 --dist loadfile --no-loadscope-reorder --ignore tests/core; \
	status=$$?; wait $$checked && exit $$status

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

docs: .venv/.dev
	$(BIN)/mkdocs build --strict

$(BIN)/python:
	$(PYTHON) -m venv .venv

# pbs/__init__.py holds the version, which pip records when it installs.
.venv/.core: pyproject.toml constraints.txt pbs/__init__.py | $(BIN)/python
	$(INSTALL) .
	touch $@

.venv/.dev: pyproject.toml constraints.txt pbs/__init__.py | $(BIN)/python
	$(INSTALL) ".[dev]"
	touch $@
