"""The file formats of public benchmarks, with one module per format."""

__all__: list[str] = []
