PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/pip install $(PIP_FLAGS) --quiet --disable-pip-version-check --constraint constraints.txt --editable

.PHONY: demo quick test test-windows coverage lint docs

demo: .venv/.core
	$(BIN)/pbs generate --design --out results/demo-instances
	$(BIN)/pbs sweep --algos ils,pils,slots --instances results/demo-instances --sample 18 --reps 2 \
	    --time-factor 0.002 --out results/demo

quick: .venv/.dev
	$(BIN)/python -m pbs.search.warm_up
	$(BIN)/pytest -q -n 2 --dist loadfile -m "not ray"

# The kernel tests use bounds checks, for which numba compiles the kernels again, so they run in a separate process.
# The cluster tests mostly wait, so the other tests use three workers and an order in which those do not come last.
test: .venv/.dev
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest -q -p no:cacheprovider tests/core & checked=$$!; \
	$(BIN)/python -m pbs.search.warm_up && $(BIN)/pytest -q -n 3 --dist loadfile --no-loadscope-reorder --ignore tests/core; \
	status=$$?; wait $$checked && exit $$status

# This runs the planner's tests on Windows Python under Wine. It needs root and micromamba; see docs/platforms.md.
# To run other tests: make test-windows TESTS=tests/model
WINDOWS_TESTS := tests/cli tests/formats tests/planning tests/shop --ignore tests/planning/test_page.py
test-windows:
	PYTHON=$(PYTHON) .ci/windows -q -m "not ray" $(or $(TESTS),$(WINDOWS_TESTS))

# This counts the lines of Python that the tests run, in child processes too. It leaves out the functions that numba
# compiles. A process that is killed, as Ray's workers are, saves no data, so lines that only it runs count as missed.
# To measure some of the tests: make coverage TESTS=tests/model
coverage: .venv/.dev
	$(BIN)/python -m pbs.search.warm_up
	$(BIN)/coverage erase
	$(BIN)/coverage run -m pytest -q -n 3 --dist loadfile --no-loadscope-reorder $(TESTS)
	$(BIN)/coverage combine --quiet
	$(BIN)/coverage html --quiet
	$(BIN)/coverage report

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
