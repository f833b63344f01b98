# This workflow has been checked with actionlint, but it has not been run on GitHub.
# Tests are skipped, with a reason, if they need the public instances, SLURM, LaTeX or the right to make namespaces.
name: Test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.12", "3.13", "3.14"] # The classifiers in pyproject.toml list the same.
    steps:
      - uses: actions/checkout@v5
        with:
          fetch-depth: 0 # The upgrade test builds an earlier release from the history.
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
          cache: pip
          cache-dependency-path: constraints.txt
      - run: make test
      - run: make lint docs
        if: matrix.python == '3.11'
