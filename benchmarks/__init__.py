"""Commands that measure pbs. docs/benchmarks.md lists them, with their results."""
