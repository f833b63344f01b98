"""What every kernel uses: compiling, random numbers, bit masks, vectors and the clock."""

__all__: list[str] = []
