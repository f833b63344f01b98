"""The tools that kernels share: compilation and its cache, random numbers, bit masks, vectors and the clock."""

__all__: list[str] = []
