"""Named sets of instances: fetching, the generator, published costs, sampling."""

__all__: list[str] = []
